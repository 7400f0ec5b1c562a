//! The collector keeps up with compiled code.

use kinx::{Engine, Error, JitMode};

use crate::{Run, options};

const LIMIT: usize = 4 << 20;

/// Makes pairs of objects that point at each other, and keeps the last `kept` pairs.
fn cycles(kept: u32) -> String {
    format!(
        "var recent = [], total = 0;
        for (var i = 0; i < 1000000; i++) {{
            var a = {{ number: i, other: null }}, b = {{ number: 1, other: a }};
            a.other = b;
            recent[i % {kept}] = a;
            total += recent[i % {kept}].other.other.number;
        }}
        System.print(total);"
    )
}

#[test]
fn short_lived_cycles_stay_under_a_small_limit() {
    for mode in [JitMode::Off, JitMode::Auto] {
        let run = Run::new(options().jit(mode).max_heap(LIMIT), &cycles(100));
        assert_eq!(run.output, "499999500000");
        assert!(run.stats.allocated_bytes > 10 * LIMIT as u64, "{run:?}");
        assert_eq!(run.stats.loops_compiled > 0, mode == JitMode::Auto, "{run:?}");
    }
}

#[test]
fn the_same_cycles_pass_the_limit_when_they_are_kept() {
    let engine = Engine::with_options(options().max_heap(LIMIT));
    assert!(matches!(engine.eval::<()>(cycles(1_000_000)), Err(Error::OutOfMemory)));
}
