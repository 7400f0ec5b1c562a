//! Runs one process and measures it.
//!
//! Output goes to files, so that the harness does nothing but wait while the clock runs.

use std::fs::{self, File};
use std::mem::MaybeUninit;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Instant;
use std::{env, io};

use anyhow::{Context, Result};

use crate::expected::{self, Expected};
use crate::results::{Failure, FailureKind, Sample};

/// `ru_maxrss` counts bytes on macOS and kibibytes elsewhere.
const RSS_UNIT: f64 = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };

/// Runs processes under a time limit, and owns a scratch folder until it is dropped.
pub struct Runner {
    scratch: PathBuf,
    limit_seconds: u32,
}

impl Runner {
    pub fn new(limit_seconds: u32) -> Result<Runner> {
        static SERIAL: AtomicU32 = AtomicU32::new(0);
        loop {
            let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
            let scratch = env::temp_dir().join(format!("kinx-bench-{serial}"));
            match fs::create_dir(&scratch) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                made => {
                    made.with_context(|| format!("cannot create {}", scratch.display()))?;
                    return Ok(Runner { scratch, limit_seconds });
                }
            }
        }
    }

    pub fn scratch(&self) -> &Path {
        &self.scratch
    }

    /// The outer error is the harness's own; the inner one is the program's.
    pub fn run(
        &self,
        mut command: Command,
        expected: &Expected,
    ) -> Result<Result<Sample, Failure>> {
        let (stdout, stderr) = (self.scratch.join("stdout"), self.scratch.join("stderr"));
        command.stdin(Stdio::null()).stdout(File::create(&stdout)?).stderr(File::create(&stderr)?);

        // An alarm outlives `exec`. The hook also makes `spawn` use a real `fork`: a child that
        // shares the harness's memory until `exec` is charged with the harness's peak.
        let limit = self.limit_seconds;
        // SAFETY: `alarm` is async-signal-safe, and the hook does nothing else.
        unsafe {
            command.pre_exec(move || {
                libc::alarm(limit);
                Ok(())
            });
        }

        let (status, sample) = measure(&mut command)
            .with_context(|| format!("cannot run {}", command.get_program().display()))?;
        let (kind, detail) = if status.signal() == Some(libc::SIGALRM) {
            (FailureKind::TooSlow, format!("no answer in {limit} s"))
        } else if !status.success() {
            (FailureKind::Error, format!("{status}: {}", expected::opening(&stderr)?.trim()))
        } else if let Some(mismatch) = expected.mismatch(&stdout)? {
            (FailureKind::WrongOutput, mismatch)
        } else {
            return Ok(Ok(sample));
        };
        Ok(Err(Failure { kind, detail }))
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        if let Err(error) = fs::remove_dir_all(&self.scratch) {
            eprintln!("kinx-bench: cannot remove {}: {error}", self.scratch.display());
        }
    }
}

fn measure(command: &mut Command) -> io::Result<(ExitStatus, Sample)> {
    let start = Instant::now();
    let child = command.spawn()?.id() as libc::pid_t;
    let mut status = 0;
    let mut usage = MaybeUninit::<libc::rusage>::uninit();
    // SAFETY: both pointers are valid for writes, and nothing else waits for this child.
    while unsafe { libc::wait4(child, &mut status, 0, usage.as_mut_ptr()) } != child {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    let wall_seconds = start.elapsed().as_secs_f64();
    // SAFETY: `wait4` succeeded, so it filled `usage`.
    let usage = unsafe { usage.assume_init() };
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    let sample = Sample {
        wall_seconds,
        cpu_seconds: seconds(usage.ru_utime) + seconds(usage.ru_stime),
        peak_bytes: usage.ru_maxrss as f64 * RSS_UNIT,
    };
    Ok((ExitStatus::from_raw(status), sample))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shell(script: &str, limit_seconds: u32) -> Result<Sample, Failure> {
        let mut command = Command::new("sh");
        command.args(["-c", script]);
        Runner::new(limit_seconds).unwrap().run(command, &Expected::number(42)).unwrap()
    }

    #[test]
    fn the_right_output_gives_a_sample() {
        let sample = shell("echo 42", 60).unwrap();
        assert!(sample.wall_seconds > 0.0 && sample.peak_bytes > 100_000.0);
    }

    #[test]
    fn each_way_to_fail_is_told_apart() {
        assert_eq!(shell("echo 43", 60).unwrap_err().kind, FailureKind::WrongOutput);
        assert_eq!(shell("echo 42; exit 1", 60).unwrap_err().kind, FailureKind::Error);
        assert_eq!(shell("exec sleep 60", 1).unwrap_err().kind, FailureKind::TooSlow);
    }
}
