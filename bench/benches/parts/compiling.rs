//! From source text to a tree, to a graph, and to machine code.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, Throughput};
use kinx::{Engine, Options};
use kinx_frontend::{CompileErrors, Compiled};
use kinx_ir::{LowerOptions, Plan};

const PROGRAM: &str = include_str!("../../workloads/compiler/main.kx");

fn compile(source: &str) -> Result<Compiled, CompileErrors> {
    let options = kinx_frontend::Options {
        is_global: &|_| true,
        library_source: &|_| None,
        is_library: false,
    };
    kinx_frontend::compile("main.kx", black_box(source.as_bytes()), &options)
}

pub fn front_end(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("front end");
    group.throughput(Throughput::Bytes(PROGRAM.len() as u64));
    // A stray last token stops the front end after it has parsed all that comes before.
    let unfinished = format!("{PROGRAM})");
    group.bench_function("lex and parse", |bencher| {
        bencher.iter(|| compile(&unfinished).expect_err("the last token is stray"))
    });
    group.bench_function("lex, parse and resolve", |bencher| {
        bencher.iter(|| compile(PROGRAM).expect("the workload compiles"))
    });
    group.finish();
}

pub fn lowering(criterion: &mut Criterion) {
    let program = compile(PROGRAM).expect("the workload compiles").program;
    let mut group = criterion.benchmark_group("lowering");
    group.throughput(Throughput::Bytes(PROGRAM.len() as u64));
    group.bench_function("every function", |bencher| {
        bencher.iter(|| {
            let plan = Plan::new(&program, LowerOptions::default());
            program.functions.keys().map(|id| plan.lower(&program, id)).collect::<Vec<_>>()
        })
    });
    group.finish();
}

/// The time that a new engine spends compiling while it runs `source`, and none of the rest.
fn compile_time(source: &str) -> Duration {
    let engine = Engine::with_options(Options::new().jit_sync(true).jit_threshold(20));
    engine.eval::<()>(source).expect("the program runs");
    let stats = engine.stats();
    assert!(stats.code_bytes > 0, "nothing was compiled");
    stats.compile_time
}

pub fn latency(criterion: &mut Criterion) {
    let programs = [
        ("one addition", "native add(a, b) { return a + b; } add(1, 2);"),
        ("recursion", "function fib(n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); } fib(12);"),
        (
            "a loop with objects",
            "class Point(x, y) {
                public plus(n) { return new Point(x + n, y - n); }
                public product() { return x * y; }
            }
            var total = 0;
            for (var i = 0; i < 100; i++) total += new Point(i, 1).plus(2).product();",
        ),
    ];
    let mut group = criterion.benchmark_group("compile latency");
    for (name, source) in programs {
        group.bench_function(name, |bencher| {
            bencher.iter_custom(|count| (0..count).map(|_| compile_time(source)).sum())
        });
    }
    group.finish();
}
