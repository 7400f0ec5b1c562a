//! Runs every benchmark workload at its tiny size, on every tier.
//!
//! A workload's `tiny-N.out` holds what its Kinx programs print when given the argument `N`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|e| e.unwrap().path()).collect();
    paths.sort();
    paths
}

/// The argument of the tiny size, and the output for it.
fn tiny_case(files: &[PathBuf]) -> Option<(&str, String)> {
    files.iter().find_map(|file| {
        let argument = file.file_name()?.to_str()?.strip_prefix("tiny-")?.strip_suffix(".out")?;
        Some((argument, fs::read_to_string(file).unwrap()))
    })
}

fn check_workloads(flags: &[&str]) {
    let workloads = Path::new(env!("CARGO_MANIFEST_DIR")).join("bench/workloads");
    let (mut checked, mut failures) = (0, Vec::new());
    for folder in entries(&workloads).into_iter().filter(|path| path.is_dir()) {
        let files = entries(&folder);
        let (argument, expected) =
            tiny_case(&files).unwrap_or_else(|| panic!("{} has no tiny-N.out", folder.display()));
        for script in files.iter().filter(|file| file.extension().is_some_and(|e| e == "kx")) {
            let mut kinx = Command::new(env!("CARGO_BIN_EXE_kinx"));
            let output = kinx.args(flags).arg(script).arg(argument).output().unwrap();
            checked += 1;
            if !output.status.success() || output.stdout != expected.as_bytes() {
                failures.push(format!(
                    "{} {argument}: {}\nexpected:\n{expected}printed:\n{}{}",
                    script.display(),
                    output.status,
                    String::from_utf8_lossy(&output.stdout),
                    String::from_utf8_lossy(&output.stderr),
                ));
            }
        }
    }
    assert!(checked > 0, "there are no workloads in {}", workloads.display());
    assert!(failures.is_empty(), "{} of {checked} failed\n{}", failures.len(), failures.join("\n"));
}

#[test]
fn interpreted() {
    check_workloads(&["--jit=off"]);
}

#[test]
fn with_native_functions_compiled() {
    check_workloads(&["--jit=native"]);
}

#[test]
fn compiled_as_soon_as_warm() {
    check_workloads(&["--jit=auto", "--jit-threshold=2", "--jit-sync"]);
}

#[test]
fn compiled_at_the_first_call() {
    check_workloads(&["--jit=always"]);
}
