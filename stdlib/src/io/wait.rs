//! Blocking without going deaf.
//!
//! No call here sleeps in the kernel for longer than [`SLICE`]. Between slices the engine serves
//! its interrupts, which may run a script's signal handler: so hold no borrow across a wait.

use std::io::{self, ErrorKind, Write};
use std::os::fd::AsFd;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use kinx_runtime::{Result, Vm};
use rustix::event::{PollFd, PollFlags, Timespec};

const SLICE: Duration = Duration::from_millis(50);

/// Writes out what the engine has buffered for files and standard output, before it pauses or lets
/// another program go on.
pub fn publish(vm: &mut Vm) -> Result<()> {
    super::settle(vm)?;
    vm.flush()
}

/// Repeats `attempt`, which may block for as long as it is told, until it gives something or
/// `timeout` has passed. What is buffered is written out before a real wait.
pub fn until<T>(
    vm: &mut Vm,
    timeout: Option<Duration>,
    mut attempt: impl FnMut(Duration) -> Option<T>,
) -> Result<Option<T>> {
    vm.poll()?;
    if let Some(outcome) = attempt(Duration::ZERO) {
        return Ok(Some(outcome));
    }
    let start = Instant::now();
    loop {
        publish(vm)?;
        let left = timeout.map_or(SLICE, |timeout| timeout.saturating_sub(start.elapsed()));
        if left.is_zero() {
            return Ok(None);
        }
        if let Some(outcome) = attempt(left.min(SLICE)) {
            return Ok(Some(outcome));
        }
        vm.poll()?;
    }
}

/// [`until`] with no time limit.
pub fn patiently<T>(vm: &mut Vm, mut attempt: impl FnMut(Duration) -> Option<T>) -> Result<T> {
    loop {
        if let Some(outcome) = until(vm, None, &mut attempt)? {
            return Ok(outcome);
        }
    }
}

/// Which way data is to go.
#[derive(Clone, Copy)]
pub enum Direction {
    Read,
    Write,
}

/// Whether, within `time`, a read or write becomes sure not to block. It may be sure to fail.
pub fn is_ready(descriptor: impl AsFd, direction: Direction, time: Duration) -> bool {
    let events = match direction {
        Direction::Read => PollFlags::IN,
        Direction::Write => PollFlags::OUT,
    };
    let time = Timespec::try_from(time).ok();
    rustix::event::poll(&mut [PollFd::new(&descriptor, events)], time.as_ref()) == Ok(1)
}

/// [`is_ready`], for any length of time.
pub fn ready(
    vm: &mut Vm,
    descriptor: impl AsFd,
    direction: Direction,
    timeout: Option<Duration>,
) -> Result<bool> {
    let attempt = |slice| is_ready(&descriptor, direction, slice).then_some(());
    Ok(until(vm, timeout, attempt)?.is_some())
}

/// The outcome of a system call, unless it only asks to be made again.
pub fn settled<T>(outcome: io::Result<T>) -> Option<io::Result<T>> {
    match outcome.as_ref().map_err(io::Error::kind) {
        Err(ErrorKind::WouldBlock | ErrorKind::Interrupted) => None,
        _ => Some(outcome),
    }
}

/// Writes all of `bytes` to a pipe or device. Whenever it is full, `relieve` may make room, and
/// tells whether it did.
pub fn write_all(
    vm: &mut Vm,
    mut sink: impl Write + AsFd,
    mut bytes: &[u8],
    relieve: impl Fn() -> bool,
) -> Result<io::Result<()>> {
    while !bytes.is_empty() {
        // A pipe that is ready takes this much at once, without the non-blocking flag, which a
        // child with the same pipe would share.
        let piece = &bytes[..bytes.len().min(libc::PIPE_BUF)];
        let written = patiently(vm, |slice| {
            let time = if slice.is_zero() || relieve() { Duration::ZERO } else { slice / 16 };
            is_ready(&sink, Direction::Write, time).then(|| settled(sink.write(piece))).flatten()
        })?;
        match written {
            Ok(count) => bytes = &bytes[count..],
            Err(error) => return Ok(Err(error)),
        }
    }
    Ok(Ok(()))
}

/// The next message, or `None` once the sender is gone.
pub fn message<T>(vm: &mut Vm, messages: &Receiver<T>) -> Result<Option<T>> {
    patiently(vm, |slice| match messages.recv_timeout(slice) {
        Err(RecvTimeoutError::Timeout) => None,
        outcome => Some(outcome.ok()),
    })
}

/// Runs work that cannot be cut short, such as a name look-up, on a thread that can be abandoned.
pub fn in_background<T: Send + 'static>(
    vm: &mut Vm,
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> Result<io::Result<T>> {
    let (sender, outcome) = mpsc::channel();
    if let Err(error) = thread::Builder::new().spawn(move || drop(sender.send(work()))) {
        return Ok(Err(error));
    }
    Ok(message(vm, &outcome)?.unwrap_or_else(|| Err(ErrorKind::Interrupted.into())))
}
