//! Runs the `kinx` command in a folder of its own, under a time limit.
//!
//! `KINX_TEST_BINARY` names another binary than the one that Cargo has built, and
//! `KINX_TEST_EMULATOR` a program that runs it.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use tempfile::TempDir;
use walkdir::WalkDir;

/// Only there to end a hang, so it leaves room for a slow and busy machine.
const TIME_LIMIT: Duration = Duration::from_secs(120);
/// How many times as long an emulator is given.
const EMULATION_FACTOR: u32 = 10;

pub fn emulator() -> Option<OsString> {
    env::var_os("KINX_TEST_EMULATOR")
}

pub fn binary() -> OsString {
    env::var_os("KINX_TEST_BINARY").unwrap_or(env!("CARGO_BIN_EXE_kinx").into())
}

pub struct Outcome {
    pub stdout: String,
    pub stderr: String,
    pub status: ExitStatus,
}

/// A working directory that is removed when it is dropped.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::with_prefix("kinx-").unwrap())
    }

    pub fn write(&self, name: impl AsRef<Path>, content: &[u8]) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn copy_folder(&self, folder: &Path) {
        let entries = WalkDir::new(folder).into_iter().map(Result::unwrap);
        for file in entries.filter(|entry| entry.file_type().is_file()) {
            let name = file.path().strip_prefix(folder.parent().unwrap()).unwrap();
            self.write(name, &fs::read(file.path()).unwrap());
        }
    }

    /// Runs `kinx WORDS...` here, with nothing on its standard input and a `ulimit` for each
    /// of `limits`.
    pub fn run(&self, words: &[&str], limits: &[String]) -> Result<Outcome, String> {
        // Unlike pipes, files never fill up while nobody reads them.
        let [stdout, stderr] = [(); 2].map(|()| tempfile::tempfile().unwrap());
        let limits: String = limits.iter().map(|limit| format!("ulimit {limit} && ")).collect();
        let mut command = Command::new("sh");
        command.args(["-c", &(limits + r#"exec "$0" "$@""#)]).args(emulator()).arg(binary());
        command.args(words).current_dir(self.0.path()).env("TZ", "UTC").stdin(Stdio::null());
        command.stdout(stdout.try_clone().unwrap()).stderr(stderr.try_clone().unwrap());
        let status = wait(&mut command.spawn().unwrap())?;
        Ok(Outcome { stdout: content(stdout), stderr: content(stderr), status })
    }
}

/// Waits for the child to end, and kills it at the time limit.
fn wait(child: &mut Child) -> Result<ExitStatus, String> {
    let limit = TIME_LIMIT * emulator().map_or(1, |_| EMULATION_FACTOR);
    let start = Instant::now();
    while start.elapsed() < limit {
        if let Some(status) = child.try_wait().unwrap() {
            return Ok(status);
        }
        thread::sleep(Duration::from_millis(2));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    Err(format!("still running after {limit:?}"))
}

fn content(mut file: File) -> String {
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}
