//! Where the stages of compilation are shown, when a user asks to see them.

use std::io::Write;
use std::sync::{Arc, Mutex};

/// Which stages to show, for which functions. The text of a dump is not a stable format.
#[derive(Clone, Default)]
pub struct Dumps {
    /// `ast`, `lowered`, `bytecode`, `feedback`, `speculated`, the name of a pass, `final`, `clif`,
    /// `asm` or `dot`.
    pub stages: Vec<String>,
    /// Parts of function names. With none, every function outside the library is shown.
    pub filters: Vec<String>,
    /// Where dumps and traces go, if not to standard error.
    pub sink: Option<Arc<Mutex<dyn Write + Send>>>,
}

impl Dumps {
    pub fn covers(&self, function: &str, is_library: bool) -> bool {
        let is_named = self.filters.iter().any(|part| function.contains(part.as_str()));
        is_named || (self.filters.is_empty() && !is_library)
    }

    pub fn shows(&self, stage: &str) -> bool {
        self.stages.iter().any(|wanted| wanted == stage)
    }

    /// Writes `text` under a heading, if `stage` is wanted.
    pub fn show(
        &self,
        vm: &mut kinx_runtime::Vm,
        stage: &str,
        function: &str,
        text: impl FnOnce() -> String,
    ) {
        if self.shows(stage) {
            self.write(vm, &format!("== {function}: {stage} ==\n{}\n", text()));
        }
    }

    pub fn write(&self, vm: &mut kinx_runtime::Vm, text: &str) {
        match self.sink.as_ref().and_then(|sink| sink.lock().ok()) {
            // A dump that cannot be written is no reason to stop the script.
            Some(mut sink) => drop(sink.write_all(text.as_bytes())),
            None => vm.streams.write_error(text.as_bytes()),
        }
    }
}
