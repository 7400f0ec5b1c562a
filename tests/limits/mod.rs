//! The limit that a script cannot set up for itself. The others are the scripts in this folder.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;

use libtest_mimic::{Failed, Trial};

use crate::runner::{binary, emulator};

/// Calls `prctl` with one argument, and zeros for the others.
fn prctl(option: libc::c_int, argument: libc::c_ulong) -> io::Result<()> {
    const UNUSED: libc::c_ulong = 0;
    // SAFETY: the options used here take no pointers.
    let result = unsafe { libc::prctl(option, argument, UNUSED, UNUSED, UNUSED) };
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

pub fn trial() -> Trial {
    let kernel_can_refuse = prctl(libc::PR_GET_MDWE, 0).is_ok();
    // An emulator would itself be refused the memory for the code that it translates.
    Trial::test("tests/limits/executable_memory_refused", executable_memory_refused)
        .with_ignored_flag(!kernel_can_refuse || emulator().is_some())
}

fn executable_memory_refused() -> Result<(), Failed> {
    let code =
        "native f(n) { return n + 1; } native g(n) { return f(n) * 2; } System.println(g(20));";
    let mut kinx = Command::new(binary());
    // SAFETY: the closure makes one system call, and allocates nothing.
    unsafe { kinx.pre_exec(|| prctl(libc::PR_SET_MDWE, libc::PR_MDWE_REFUSE_EXEC_GAIN.into())) };
    let output = kinx.args(["--jit=always", "-e", code]).output()?;
    let warning = String::from_utf8(output.stderr)?;
    assert_eq!((&*output.stdout, output.status.code()), (&b"42\n"[..], Some(0)));
    assert_eq!(warning.lines().count(), 1, "{warning}");
    assert!(warning.ends_with("interpreting instead\n"), "{warning}");
    Ok(())
}
