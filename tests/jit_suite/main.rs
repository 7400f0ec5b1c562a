//! White-box tests of the JIT: that code really is compiled, left and compiled again, and what each
//! optimization leaves of a graph. Everything is compiled synchronously, so runs are repeatable.

mod exits;
mod heap;
mod listing;
mod passes;
mod tiers;

use kinx::{Engine, JitMode, Options, Stats};

/// The calls or loop rounds that make code hot in these tests.
const THRESHOLD: u32 = 20;

fn options() -> Options {
    let mut options = Options::new();
    options.jit_sync(true).jit_threshold(THRESHOLD);
    options
}

/// What a whole program printed, and what the engine did to run it.
#[derive(Debug)]
struct Run {
    output: String,
    stats: Stats,
}

impl Run {
    fn new(options: &Options, source: &str) -> Run {
        let engine = Engine::with_options(options);
        let output = engine.capture_output();
        engine.set_error_output(output.clone());
        let outcome = engine.compile("t.kx", source).and_then(|program| program.call::<()>(()));
        outcome.unwrap_or_else(|error| panic!("{error}"));
        Run { output: output.take_text(), stats: engine.stats() }
    }

    /// Runs `source` with the JIT, and checks that both it and the interpreter print `expected`.
    #[track_caller]
    fn printing(expected: &str, source: &str) -> Run {
        let interpreted = Run::new(options().jit(JitMode::Off), source);
        assert_eq!(interpreted.output.trim_end(), expected, "in the interpreter");
        let run = Run::new(&options(), source);
        assert_eq!(run.output.trim_end(), expected, "with the JIT");
        run
    }

    fn exits(&self, reason: &str) -> u64 {
        self.stats.exits.get(reason).copied().unwrap_or(0)
    }

    fn compilations(&self) -> u64 {
        self.stats.functions_compiled + self.stats.loops_compiled
    }
}
