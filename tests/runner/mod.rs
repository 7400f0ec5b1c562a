//! Finds the project's Kinx programs and makes a named test of each.

mod command;
mod script;

use std::fs;
use std::path::{Path, PathBuf};

use libtest_mimic::Trial;
use walkdir::WalkDir;

pub use command::{binary, emulator};
pub use script::Script;

/// A folder of this name holds no tests, but files for the scripts beside and below it. They find
/// a copy of it in their working directory.
const FIXTURES: &str = "fixtures";

/// A test for every script file and every example in the manual.
pub fn discover(root: &Path) -> Vec<Trial> {
    let name_of = |path: &Path| path.strip_prefix(root).unwrap().display().to_string();
    let mut trials = Vec::new();
    for path in files(root, &["tests", "examples"], "kx") {
        let file_name = path.file_name().unwrap().to_str().unwrap();
        let script = Script::new(file_name, fs::read(&path).unwrap()).located(root, &path);
        trials.push(script.into_trial(name_of(&path)));
    }
    for path in files(root, &["README.md", "docs"], "md") {
        for (line, code) in kinx_blocks(&fs::read_to_string(&path).unwrap()) {
            let name = format!("{}:{line}", name_of(&path));
            trials.push(Script::new("example.kx", code).into_trial(name));
        }
    }
    trials
}

/// The files at or under each of `places` that have the extension, in order of name.
fn files(root: &Path, places: &[&str], extension: &str) -> Vec<PathBuf> {
    places
        .iter()
        .map(|place| root.join(place))
        .filter(|place| place.exists())
        .flat_map(|place| {
            let walk = WalkDir::new(place).sort_by_file_name().into_iter();
            walk.filter_entry(|entry| entry.file_name() != FIXTURES)
        })
        .map(|entry| entry.unwrap().into_path())
        .filter(|path| path.extension().is_some_and(|found| found == extension))
        .collect()
}

/// The code of each fenced `kinx` block, with the line of its opening fence.
fn kinx_blocks(markdown: &str) -> Vec<(usize, String)> {
    let mut blocks = Vec::new();
    let mut lines = (1..).zip(markdown.lines());
    while let Some((number, fence)) = lines.next() {
        if let Some(indent) = fence.strip_suffix("```kinx").filter(|s| s.trim().is_empty()) {
            let code = lines
                .by_ref()
                .map(|(_, line)| line.strip_prefix(indent).unwrap_or(line))
                .take_while(|line| line.trim() != "```")
                .flat_map(|line| [line, "\n"]);
            blocks.push((number, code.collect()));
        }
    }
    blocks
}
