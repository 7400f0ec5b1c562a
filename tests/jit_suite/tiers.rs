//! What is compiled, and when.

use kinx::{Engine, JitMode, Options};

use crate::{Run, THRESHOLD, options};

/// An engine in which `source` has declared its functions. Calls from Rust warm up no loop.
fn engine_with(options: &Options, source: &str) -> Engine {
    let engine = Engine::with_options(options);
    engine.eval::<()>(source).unwrap();
    engine
}

const HOT_PROGRAM: &str = "
    native cube(n) { return n * n * n; }
    function square(n) { return n * n; }
    var total = 0;
    for (var i = 0; i < 1000; i++) total += cube(i) - square(i);
    System.print(total);";
const HOT_RESULT: &str = "249167416500";

#[test]
fn a_function_is_compiled_once_it_is_hot() {
    let engine = engine_with(&options(), "function double(n) { return n + n; }");
    let call = |n: u32| assert_eq!(engine.call::<u32>("double", (n,)).unwrap(), 2 * n);
    (1..THRESHOLD).for_each(call);
    assert_eq!(engine.stats().functions_compiled, 0);

    (0..10 * THRESHOLD).for_each(call);
    let stats = engine.stats();
    assert_eq!((stats.functions_compiled, stats.recompiled), (1, 0));
    assert!(stats.code_bytes > 0 && stats.exits.is_empty(), "{stats}");

    // Only code that is really running can exit.
    assert_eq!(engine.call::<String>("double", ("ab",)).unwrap(), "abab");
    assert_eq!(engine.stats().exits["type"], 1);
}

#[test]
fn a_running_loop_at_the_top_level_is_entered() {
    let run = Run::printing(
        "499500 1000",
        "var total = 0, i;
        for (i = 0; i < 1000; i++) total += i;
        System.print(total, ' ', i);",
    );
    assert_eq!((run.stats.loops_compiled, run.stats.loop_entries), (1, 1), "{run:?}");
    assert_eq!((run.stats.functions_compiled, run.exits("loop-end")), (0, 1), "{run:?}");
}

#[test]
fn an_outer_loop_takes_over_from_the_inner_one() {
    let run = Run::printing(
        "24502500",
        "function table(n) {
            var total = 0;
            for (var i = 0; i < n; i++) for (var j = 0; j < n; j++) total += i * j;
            return total;
        }
        System.print(table(100));",
    );
    assert_eq!(run.stats.loops_compiled, 2, "{run:?}");
    assert!((2..10).contains(&run.stats.loop_entries), "{run:?}");
}

#[test]
fn off_compiles_nothing() {
    let run = Run::new(options().jit(JitMode::Off), HOT_PROGRAM);
    assert_eq!(run.output, HOT_RESULT);
    assert_eq!((run.compilations(), run.stats.code_bytes), (0, 0));
}

#[test]
fn native_mode_compiles_only_native_functions() {
    let run = Run::new(options().jit(JitMode::Native), HOT_PROGRAM);
    assert_eq!(run.output, HOT_RESULT);
    assert_eq!((run.stats.functions_compiled, run.stats.loops_compiled), (1, 0));
}

#[test]
fn a_native_function_is_compiled_before_its_first_call() {
    // With the default options: no threshold and no background thread can delay it.
    let engine = engine_with(&Options::new(), "native half(n) { return n / 2; }");
    assert_eq!(engine.stats().functions_compiled, 0);
    assert!(engine.call::<i64>("half", ("not an integer",)).is_err());
    let stats = engine.stats();
    assert_eq!((stats.functions_compiled, stats.exits.values().sum::<u64>()), (1, 1), "{stats}");
    assert_eq!(engine.call::<i64>("half", (9,)).unwrap(), 4);
}

#[test]
fn always_compiles_every_construct_at_its_first_call() {
    let bodies = [
        ("try { throw { n }; } catch (e) { return e.n; } finally { n = 0; }", 1),
        ("return [...[0, n]][1];", 1),
        ("return case [n, 1] when [m, 1]: m otherwise: 0;", 1),
        ("switch (n) { case 7: return n; default: return 0; }", 1),
        ("var get = &() => n; return get();", 2),
        ("return new Fiber { yield n; }.resume();", 2),
    ];
    for (body, functions) in bodies {
        let source = format!("function subject(n) {{ {body} }}");
        let engine = engine_with(options().jit(JitMode::Always), &source);
        let before = engine.stats().functions_compiled;
        assert_eq!(engine.call::<i64>("subject", (7,)).unwrap(), 7, "{body}");
        assert!(engine.stats().functions_compiled >= before + functions, "{body}");
    }
}

#[test]
fn always_compiles_hot_code_again_with_feedback() {
    let source = "function half(x) { return x * 0.5; }
        function sum(n) { var s = 0.0; for (var i = 0; i < n; i++) s += half(i); return s; }
        System.print(sum(ROUNDS));";
    let run = |rounds| Run::new(options().jit(JitMode::Always), &source.replace("ROUNDS", rounds));
    let (short, long) = (run("5"), run("100001"));
    assert_eq!((&*short.output, &*long.output), ("5", "2.50002e+09"));
    assert_eq!((short.exits("hot"), short.stats.inlined_calls), (0, 0), "{short:?}");
    assert!(long.exits("hot") == 2 && long.stats.inlined_calls > 0, "{long:?}");
}

#[test]
fn the_jit_library_makes_machine_code() {
    let run = Run::new(
        options().jit(JitMode::Native),
        "using Jit;
        var c = new Jit.Compiler();
        c.enter();
        c.mul(Jit.R0, Jit.S0, Jit.IMM(6));
        c.ret(Jit.R0);
        System.print(c.generate().run(7));",
    );
    assert_eq!(run.output, "42");
    assert!(run.stats.functions_compiled == 1 && run.stats.exits.is_empty(), "{run:?}");
}

#[test]
fn a_skipped_function_is_neither_compiled_nor_inlined() {
    let source = "function twice(n) { return n + n; } for (var i = 0; i < 100; i++) twice(i);";
    let usual = Run::new(&options(), source).stats;
    assert!(usual.inlined_calls > 0, "{usual:?}");
    let stats = Run::new(options().jit_skip("twice"), source).stats;
    assert_eq!((stats.functions_compiled, stats.inlined_calls, stats.loops_compiled), (0, 0, 1));
}
