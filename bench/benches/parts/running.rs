//! Small costs of running code, on each tier and after warm-up.

use criterion::{Criterion, Throughput};
use kinx::{Engine, JitMode, Options, Value};

const TIERS: [(&str, JitMode); 3] =
    [("off", JitMode::Off), ("auto", JitMode::Auto), ("always", JitMode::Always)];
/// Enough rounds in one call to hide the cost of calling in from Rust.
const ROUNDS: i64 = 10_000;

/// A script that returns a function. For `argument`, that does a thing `count` times and gives
/// `result`.
struct Case<'a> {
    name: &'a str,
    source: &'a str,
    argument: i64,
    result: i64,
    count: i64,
}

impl Case<'_> {
    fn measure(&self, criterion: &mut Criterion, tiers: &[(&str, JitMode)]) {
        let mut group = criterion.benchmark_group(self.name);
        group.throughput(Throughput::Elements(self.count as u64));
        for &(tier, mode) in tiers {
            let engine = Engine::with_options(Options::new().jit(mode).jit_sync(true));
            let program = engine.compile(self.name, self.source).expect("the case compiles");
            let function: Value = program.call(()).expect("the case gives a function");
            let call = || function.call::<i64>((self.argument,)).expect("the case runs");
            group.bench_function(tier, |bencher| bencher.iter(|| assert_eq!(call(), self.result)));
        }
        group.finish();
    }
}

pub fn allocation(criterion: &mut Criterion) {
    // Each object is stored, so that escape analysis cannot remove it.
    let source = "return function(rounds) {
        var recent = [0, 0];
        for (var i = 0; i < rounds; i++) recent[i & 1] = { number: i, next: null };
        return recent[0].number + recent[1].number;
    };";
    Case { name: "allocation", source, argument: ROUNDS, result: 2 * ROUNDS - 3, count: ROUNDS }
        .measure(criterion, &TIERS);
}

pub fn cache_hit(criterion: &mut Criterion) {
    // The receiver changes in each round, so that the check of its shape stays in the loop.
    let source = "var first = { next: null };
    first.next = { next: { next: first } };
    return function(rounds) {
        var node = first;
        for (var i = 0; i < rounds; i++) node = node.next;
        return node.isObject;
    };";
    Case { name: "property cache hit", source, argument: ROUNDS, result: 1, count: ROUNDS }
        .measure(criterion, &TIERS);
}

pub fn fib(criterion: &mut Criterion) {
    for (keyword, tiers) in [("function", &TIERS[..]), ("native", &[("native", JitMode::Native)])] {
        let source = format!(
            "{keyword} fib(n) {{ return n < 2 ? n : fib(n - 1) + fib(n - 2); }} return fib;"
        );
        let name = format!("fib as {keyword}");
        Case { name: &name, source: &source, argument: 20, result: 6765, count: 21_891 }
            .measure(criterion, tiers);
    }
}
