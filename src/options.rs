//! What can be chosen before an engine is made.

use std::io::Write;
use std::sync::{Arc, Mutex};

use kinx_jit::Mode;

use crate::tiers::Settings;

/// Which functions are compiled to machine code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum JitMode {
    /// None: everything is interpreted.
    Off,
    /// Only `native` functions.
    Native,
    /// Those, and whatever turns out to be hot.
    #[default]
    Auto,
    /// Every function, at its first call, and again with feedback if it turns out to be hot.
    Always,
}

/// The settings of an [`Engine`](crate::Engine). None of them changes what a script computes,
/// short of the two limits.
///
/// ```
/// use kinx::{Engine, JitMode, Options};
///
/// let engine = Engine::with_options(Options::new().jit(JitMode::Off).max_heap(64 << 20));
/// ```
#[derive(Clone, Default)]
pub struct Options {
    pub(crate) settings: Settings,
    pub(crate) is_eager: bool,
}

impl Options {
    /// The defaults.
    pub fn new() -> Options {
        Options::default()
    }

    /// Limits live data to about this many bytes. A script that needs more ends with
    /// [`Error::OutOfMemory`](crate::Error::OutOfMemory).
    pub fn max_heap(&mut self, bytes: usize) -> &mut Options {
        self.settings.vm.max_heap = Some(bytes);
        self
    }

    /// Limits how deeply `native` functions may call each other.
    pub fn native_call_max_depth(&mut self, depth: u32) -> &mut Options {
        self.settings.native_depth_limit = depth;
        self
    }

    /// Chooses which functions are compiled.
    pub fn jit(&mut self, mode: JitMode) -> &mut Options {
        self.settings.jit.mode = match mode {
            JitMode::Off => Mode::Off,
            JitMode::Native => Mode::Native,
            JitMode::Auto => Mode::Auto,
            JitMode::Always => Mode::Always,
        };
        self
    }

    /// Sets how many calls or loop rounds make a function hot.
    pub fn jit_threshold(&mut self, count: u32) -> &mut Options {
        self.settings.jit.grace = std::time::Duration::ZERO;
        self.settings.jit.threshold = count;
        self
    }

    /// Compiles on the script's own thread, which makes runs repeatable.
    pub fn jit_sync(&mut self, enabled: bool) -> &mut Options {
        self.settings.jit.is_synchronous = enabled;
        self
    }

    /// Sets how many instructions inlining may add to one compiled function.
    pub fn inline_budget(&mut self, instructions: u32) -> &mut Options {
        self.settings.jit.inline_budget = instructions;
        self
    }

    /// The optimization passes, in the order that they run. Releases may add and remove passes.
    pub fn pass_names() -> impl Iterator<Item = &'static str> {
        kinx_jit::PASS_NAMES.iter().copied()
    }

    /// Turns off one of the [`pass_names`](Options::pass_names). Any other name has no effect.
    pub fn disable_pass(&mut self, name: &str) -> &mut Options {
        self.settings.jit.disabled_passes.push(name.into());
        self
    }

    /// Leaves the functions with this name, such as `parse` or `Point#move`, to the interpreter.
    pub fn jit_skip(&mut self, name: &str) -> &mut Options {
        self.settings.jit.skipped.push(name.into());
        self
    }

    /// For testing the engine: makes guards in compiled code fail at random, from this seed.
    pub fn force_exits(&mut self, seed: u64) -> &mut Options {
        self.settings.jit.forced_exits = Some(seed);
        self
    }

    /// For testing the engine: collects garbage at nearly every allocation, and checks the heap.
    pub fn gc_stress(&mut self, enabled: bool) -> &mut Options {
        self.settings.vm.gc_stress = enabled;
        self
    }

    /// Explains what the JIT compiles, inlines and gives up, where dumps go.
    pub fn trace_jit(&mut self, enabled: bool) -> &mut Options {
        self.settings.jit.trace = enabled;
        self
    }

    /// Lists compiled code in the file that Linux's `perf` looks for.
    pub fn perf_map(&mut self, enabled: bool) -> &mut Options {
        self.settings.jit.perf_map = enabled;
        self
    }

    /// Shows each function as it passes `stage`: `ast`, `lowered`, `dot`, `bytecode`, `feedback`,
    /// `speculated`, the name of a pass, `final`, `clif` or `asm`. The text of a dump may change
    /// in any release.
    pub fn dump(&mut self, stage: &str) -> &mut Options {
        self.settings.dumps.stages.push(stage.into());
        self
    }

    /// Limits dumps and traces to functions whose names contain `part`, or another part given so.
    pub fn dump_filter(&mut self, part: &str) -> &mut Options {
        self.settings.dumps.filters.push(part.into());
        self
    }

    /// Sends dumps and traces to `sink` in place of the engine's error output.
    pub fn dump_to(&mut self, sink: impl Write + Send + 'static) -> &mut Options {
        self.settings.dumps.sink = Some(Arc::new(Mutex::new(sink)));
        self
    }

    /// Has [`Engine::compile`](crate::Engine::compile) prepare every function at once, not at its
    /// first call, so that dumps also show those that never run.
    pub fn eager(&mut self, enabled: bool) -> &mut Options {
        self.is_eager = enabled;
        self
    }
}
