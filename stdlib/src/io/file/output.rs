//! The bytes that wait to be written to a file, kept where a signal handler can find them.
//!
//! A buffer never moves, and its [`Notice`] always says how much of it is unwritten. Whoever writes
//! it holds the notice's lock, so nothing comes out twice. An engine holds that lock only with
//! signals blocked, so a handler that waits for it is on another thread.

use std::fs::File;
use std::io::{self, Write};
use std::mem::MaybeUninit;
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicPtr, AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

const CAPACITY: usize = 64 << 10;

/// Where one buffer is. Notices form a chain that only grows, and are used again.
#[derive(Default)]
struct Notice {
    descriptor: AtomicI32,
    start: AtomicPtr<u8>,
    len: AtomicUsize,
    is_locked: AtomicBool,
    next: OnceLock<&'static Notice>,
}

struct Pool {
    free: Vec<&'static Notice>,
    /// Where the chain ends.
    end: &'static OnceLock<&'static Notice>,
}

static FIRST: OnceLock<&'static Notice> = OnceLock::new();
static POOL: Mutex<Pool> = Mutex::new(Pool { free: Vec::new(), end: &FIRST });

impl Notice {
    fn claim() -> &'static Notice {
        let mut pool = POOL.lock().unwrap_or_else(PoisonError::into_inner);
        pool.free.pop().unwrap_or_else(|| {
            let notice = *pool.end.get_or_init(|| Box::leak(Box::default()));
            pool.end = &notice.next;
            notice
        })
    }

    fn lock(&self) {
        while self.is_locked.swap(true, Ordering::Acquire) {
            std::thread::yield_now();
        }
    }
}

/// The buffer of one file. Flush it before the file is closed.
pub struct Output {
    bytes: Vec<u8>,
    notice: &'static Notice,
}

impl Output {
    pub fn new(file: &File) -> Output {
        let (mut bytes, notice) = (Vec::with_capacity(CAPACITY), Notice::claim());
        notice.descriptor.store(file.as_raw_fd(), Ordering::Relaxed);
        notice.start.store(bytes.as_mut_ptr(), Ordering::Relaxed);
        Output { bytes, notice }
    }

    pub fn write(&mut self, mut file: &File, bytes: &[u8]) -> io::Result<()> {
        if self.bytes.len() + bytes.len() > CAPACITY {
            self.flush(file)?;
        }
        if bytes.len() > CAPACITY {
            return file.write_all(bytes);
        }
        self.bytes.extend_from_slice(bytes);
        self.notice.len.store(self.bytes.len(), Ordering::Release);
        Ok(())
    }

    pub fn flush(&mut self, mut file: &File) -> io::Result<()> {
        if self.bytes.is_empty() {
            return Ok(());
        }
        without_signals(|| {
            self.notice.lock();
            let written = file.write_all(&self.bytes);
            self.bytes.clear();
            self.notice.len.store(0, Ordering::Relaxed);
            self.notice.is_locked.store(false, Ordering::Release);
            written
        })
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        POOL.lock().unwrap_or_else(PoisonError::into_inner).free.push(self.notice);
    }
}

/// Runs `work` with this thread's SIGINT and SIGTERM held back.
fn without_signals<T>(work: impl FnOnce() -> T) -> T {
    let (mut blocked, mut before) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    // SAFETY: `sigemptyset` initializes the first set, and `pthread_sigmask` the second.
    unsafe {
        libc::sigemptyset(blocked.as_mut_ptr());
        libc::sigaddset(blocked.as_mut_ptr(), libc::SIGINT);
        libc::sigaddset(blocked.as_mut_ptr(), libc::SIGTERM);
        libc::pthread_sigmask(libc::SIG_BLOCK, blocked.as_ptr(), before.as_mut_ptr());
    }
    let outcome = work();
    // SAFETY: the set was filled above.
    unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, before.as_ptr(), std::ptr::null_mut()) };
    outcome
}

/// Writes what every engine has buffered for files. The process must end afterwards, as no engine
/// can flush again. It does not allocate, so a signal handler or an allocator can call it.
pub fn rescue_files() {
    static STARTED: AtomicBool = AtomicBool::new(false);
    static FINISHED: AtomicBool = AtomicBool::new(false);
    without_signals(|| {
        if !STARTED.swap(true, Ordering::AcqRel) {
            std::iter::successors(FIRST.get(), |notice| notice.next.get())
                .for_each(|it| rescue(it));
            FINISHED.store(true, Ordering::Release);
        }
        // A second signal, on another thread, must not end the process under the first.
        while !FINISHED.load(Ordering::Acquire) {
            std::thread::yield_now();
        }
    });
}

fn rescue(notice: &Notice) {
    notice.lock();
    let mut left = notice.len.load(Ordering::Acquire);
    let mut next = notice.start.load(Ordering::Relaxed);
    let descriptor = notice.descriptor.load(Ordering::Relaxed);
    while left > 0 {
        // SAFETY: a buffer with unwritten bytes is freed only after a flush, which needs the lock.
        let written = unsafe { libc::write(descriptor, next.cast(), left) };
        let Ok(written @ 1..) = usize::try_from(written) else { return };
        (next, left) = (next.wrapping_add(written), left - written);
    }
}
