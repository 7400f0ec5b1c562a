//! What is compiled, when, and what the compiler tells about it.

use std::time::Duration;

use kinx_runtime::Function;

/// Which functions are compiled to machine code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    Off,
    /// Only `native` functions.
    Native,
    /// Those, and whatever turns out to be hot.
    #[default]
    Auto,
    /// Every function, at its first call, and again with feedback if it turns out to be hot.
    Always,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub mode: Mode,
    /// How many calls or loop rounds make a function hot.
    pub threshold: u32,
    /// Nothing is compiled in the background until the engine is this old. A script that ends sooner
    /// would pay for starting the compiler, and never see its code.
    pub grace: Duration,
    /// Compile on the script's own thread, which makes runs repeatable.
    pub is_synchronous: bool,
    /// How many instructions inlining may add to one compiled function.
    pub inline_budget: u32,
    /// Names from [`crate::PASS_NAMES`].
    pub disabled_passes: Vec<String>,
    /// The names of functions that are neither compiled nor inlined.
    pub skipped: Vec<String>,
    /// For testing: a seed, with which guards also fail at random.
    pub forced_exits: Option<u64>,
    /// Explain each decision in the script's own terms.
    pub trace: bool,
    /// List compiled code in the file that Linux's `perf` looks for.
    pub perf_map: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            mode: Mode::Auto,
            threshold: 500,
            grace: Duration::from_millis(4),
            is_synchronous: false,
            inline_budget: 1600,
            disabled_passes: Vec::new(),
            skipped: Vec::new(),
            forced_exits: None,
            trace: false,
            perf_map: false,
        }
    }
}

impl Options {
    pub(crate) fn skips(&self, function: &Function) -> bool {
        self.skipped.iter().any(|name| *name == function.name())
    }
}

/// What the JIT has done so far.
#[derive(Clone, Debug, Default)]
pub struct Stats {
    /// Functions compiled from their entry.
    pub functions: u64,
    /// Loops compiled to be entered while they run.
    pub loops: u64,
    /// How many of those two replaced code that had been given up.
    pub recompiled: u64,
    pub inlined_calls: u64,
    /// Times that the interpreter handed a running loop over.
    pub loop_entries: u64,
    /// Times that compiled code handed back, by the name of the reason.
    pub exits: std::collections::BTreeMap<&'static str, u64>,
    pub code_bytes: u64,
    /// On the script's thread.
    pub time: Duration,
    pub background_time: Duration,
}
