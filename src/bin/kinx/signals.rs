//! What Ctrl-C and `kill` do.
//!
//! Checking for interrupts slows compiled loops, so a plain run has no checks: the process dies of
//! the signal as usual, once its buffered output is out. A signal that a script traps is the
//! script's, whose handler is chained after this one.

use std::ffi::c_int;
use std::sync::OnceLock;

use kinx::{Engine, InterruptHandle};

static INTERRUPTS: OnceLock<InterruptHandle> = OnceLock::new();

/// Installs `handler`, unless the process was started with the signal ignored.
fn handle(signal: c_int, handler: extern "C" fn(c_int)) {
    let handler = handler as libc::sighandler_t;
    // SAFETY: the handlers of this module do only what is safe in a signal handler.
    unsafe {
        if libc::signal(signal, handler) == libc::SIG_IGN {
            libc::signal(signal, libc::SIG_IGN);
        }
    }
}

extern "C" fn die(signal: c_int) {
    if kinx_stdlib::traps_signal(signal) {
        return;
    }
    kinx_stdlib::rescue_files();
    kinx_runtime::rescue_output();
    // SAFETY: both are safe in a signal handler. The signal arrives when the handler returns.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

extern "C" fn interrupt(signal: c_int) {
    if let Some(handle) = INTERRUPTS.get().filter(|_| !kinx_stdlib::traps_signal(signal)) {
        handle.interrupt();
    }
}

/// Has Ctrl-C stop the script that `engine` is running, and not the process.
pub fn interrupt_on_ctrl_c(engine: &Engine) -> InterruptHandle {
    let interrupts = INTERRUPTS.get_or_init(|| engine.interrupt_handle());
    handle(libc::SIGINT, interrupt);
    interrupts.clone()
}

/// Has the signals that end a process wait for its buffered output.
pub fn save_output_on_death() {
    handle(libc::SIGINT, die);
    handle(libc::SIGTERM, die);
}
