//! `--profile`: where a script's time went, as tables or as a flame graph.
//!
//! | Module | Job |
//! | --- | --- |
//! | `table` | The tables by function and by line |
//! | `flame` | The flame graph |

mod flame;
mod table;

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use kinx::{Activity, Engine, Frame, Profiler, Sample};

use crate::command::Command;
use crate::{Failure, report};

#[derive(Clone)]
pub enum View {
    Tables,
    FlameGraph(PathBuf),
}

pub struct Profile {
    profiler: Profiler,
    /// It is made before the run, so that a wrong path does not waste one.
    file: Option<(File, PathBuf)>,
}

impl Profile {
    /// Starts profiling, if the command asks for it.
    pub fn start(command: &Command, engine: &Engine) -> Result<Option<Profile>, Failure> {
        let file = match &command.profile {
            None => return Ok(None),
            Some(View::Tables) => None,
            Some(View::FlameGraph(path)) => Some((command.create(path)?, path.clone())),
        };
        let profiler = engine.start_profiler();
        let profiler = profiler.map_err(|error| Failure(format!("cannot profile: {error}")))?;
        Ok(Some(Profile { profiler, file }))
    }

    pub fn finish(self) -> Result<(), Failure> {
        let samples = self.profiler.stop();
        let Some((mut file, path)) = self.file else {
            report::write(report::printable(&table::tables(&samples)));
            return Ok(());
        };
        file.write_all(flame::graph(&samples).as_bytes()).map_err(Failure::of("write", &path))
    }
}

/// A sample's frames by `label`, innermost first. The engine's own work stands as one more.
fn labels(sample: &Sample, label: fn(&Frame) -> String) -> Vec<String> {
    let engine = match sample.activity {
        Activity::Collecting => Some("(collector)"),
        Activity::Compiling => Some("(compiler)"),
        _ => sample.frames.is_empty().then_some("(after the last sample)"),
    };
    engine.map(String::from).into_iter().chain(sample.frames.iter().map(label)).collect()
}

fn function_label(frame: &Frame) -> String {
    format!("{} ({})", frame.function, frame.file)
}
