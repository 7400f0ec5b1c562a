//! Where the process starts.
//!
//! Rust's own start-up reads `/proc/self/maps` to explain an overflow of the main stack, which
//! scripts do not run on. This does the rest of that start-up and no more.

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;

/// The status that Rust gives a panic.
const PANIC: c_int = 101;

/// Fills any standard descriptor that is closed, or a script's file would get it and be printed to.
fn open_standard_streams() {
    for descriptor in [libc::STDIN_FILENO, libc::STDOUT_FILENO, libc::STDERR_FILENO] {
        // SAFETY: the first call only asks. The second takes the lowest free number, which is this.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                libc::open(c"/dev/null".as_ptr(), libc::O_RDWR);
            }
        }
    }
}

/// # Safety
/// `values` must point to `count` C strings.
#[cfg_attr(not(test), unsafe(no_mangle))]
pub unsafe extern "C" fn main(count: c_int, values: *const *const c_char) -> c_int {
    open_standard_streams();
    // SAFETY: it installs no handler. A write to a closed pipe now fails, and does not kill.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
    let argument = |index: usize| {
        // SAFETY: by contract.
        OsStr::from_bytes(unsafe { CStr::from_ptr(*values.add(index)) }.to_bytes()).to_owned()
    };
    let args: Vec<_> = (1..count as usize).map(argument).collect();
    let status = std::panic::catch_unwind(|| crate::run(args));
    let _ = std::io::stdout().flush();
    // SAFETY: all output has been written. The allocator's and the loader's exit handlers would
    // only add page faults.
    unsafe { libc::_exit(status.map_or(PANIC, c_int::from)) }
}
