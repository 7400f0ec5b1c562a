//! Saving buffered output when the process is about to die of a signal or of lack of memory.
//!
//! One engine at a time, the first to ask, publishes where its unwritten output is. It withdraws
//! the bytes before it writes them itself, so nothing comes out twice.

use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering};

/// How long a reader that takes nothing can delay the end of the process.
const PATIENCE_MS: i32 = 500;

static IS_CLAIMED: AtomicBool = AtomicBool::new(false);
static START: AtomicPtr<u8> = AtomicPtr::new(std::ptr::null_mut());
static LEN: AtomicUsize = AtomicUsize::new(0);

/// The right to publish.
pub(crate) struct Claim(());

impl Claim {
    pub fn take() -> Option<Claim> {
        (!IS_CLAIMED.swap(true, Ordering::Acquire)).then(|| Claim(()))
    }

    /// `bytes` must stay in place until the next call, and extend the last unless that was empty.
    #[inline]
    pub fn publish(&self, bytes: &[u8]) {
        if !bytes.is_empty() {
            START.store(bytes.as_ptr().cast_mut(), Ordering::Relaxed);
        }
        LEN.store(bytes.len(), Ordering::Release);
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.publish(&[]);
        IS_CLAIMED.store(false, Ordering::Release);
    }
}

/// Writes what is buffered to standard output. The process must end afterwards. It does not
/// allocate or lock, so a signal handler or an allocator can call it.
pub fn rescue_output() {
    let mut left = LEN.swap(0, Ordering::Acquire);
    let mut next = START.load(Ordering::Relaxed);
    let mut output = libc::pollfd { fd: libc::STDOUT_FILENO, events: libc::POLLOUT, revents: 0 };
    // SAFETY: `poll` is given one entry. Only the system reads the bytes, and it checks the range.
    unsafe {
        while left > 0 && libc::poll(&raw mut output, 1, PATIENCE_MS) == 1 {
            let written = libc::write(output.fd, next.cast(), left.min(libc::PIPE_BUF));
            let Ok(written @ 1..) = usize::try_from(written) else { return };
            (next, left) = (next.wrapping_add(written), left - written);
        }
    }
}
