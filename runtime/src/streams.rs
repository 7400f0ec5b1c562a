//! The engine's standard output and standard error.
//!
//! Output is buffered unless it is a terminal. Whatever could show the order of writes (standard
//! error, a child process, input, sleep, exit) must call [`Vm::flush`] first.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::os::fd::{FromRawFd, RawFd};

use crate::rescue::Claim;
use crate::{Halt, Result, Throw, Vm};

const BUFFER_SIZE: usize = 32 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Buffering {
    /// Every write goes out at once.
    None,
    Full,
}

pub struct Streams {
    /// It comes first so that it is dropped before the buffer.
    claim: Option<Claim>,
    /// It never grows past its first capacity, and so never moves.
    buffer: Vec<u8>,
    buffering: Buffering,
    output: Box<dyn Write>,
    error: Box<dyn Write>,
}

/// A standard stream without the buffer and lock that Rust puts on it.
struct Descriptor(ManuallyDrop<File>);

impl Descriptor {
    fn new(descriptor: RawFd) -> Descriptor {
        // SAFETY: the standard descriptors stay open, and this never closes them.
        Descriptor(ManuallyDrop::new(unsafe { File::from_raw_fd(descriptor) }))
    }
}

impl Write for Descriptor {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Streams {
    pub(crate) fn standard() -> Streams {
        let output = Descriptor::new(libc::STDOUT_FILENO);
        Streams {
            claim: Claim::take(),
            buffer: Vec::with_capacity(BUFFER_SIZE),
            buffering: if output.0.is_terminal() { Buffering::None } else { Buffering::Full },
            output: Box::new(output),
            error: Box::new(Descriptor::new(libc::STDERR_FILENO)),
        }
    }

    pub fn redirect_output(&mut self, output: Box<dyn Write>, buffering: Buffering) {
        let _ = self.flush();
        (self.output, self.buffering, self.claim) = (output, buffering, None);
    }

    pub fn redirect_error(&mut self, error: Box<dyn Write>) {
        self.error = error;
    }

    pub fn flush(&mut self) -> io::Result<()> {
        if self.buffer.is_empty() {
            return Ok(());
        }
        self.write_through(&[])
    }

    /// Writes out the buffer, and then `more`.
    fn write_through(&mut self, more: &[u8]) -> io::Result<()> {
        if let Some(claim) = &self.claim {
            claim.publish(&[]);
        }
        let written =
            [&self.buffer[..], more].iter().try_for_each(|part| self.output.write_all(part));
        self.buffer.clear();
        written.and_then(|()| self.output.flush())
    }

    #[inline]
    fn print(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.buffering == Buffering::None || bytes.len() >= BUFFER_SIZE {
            return self.write_through(bytes);
        }
        if self.buffer.len() + bytes.len() > BUFFER_SIZE {
            self.flush()?;
        }
        self.buffer.extend_from_slice(bytes);
        if let Some(claim) = &self.claim {
            claim.publish(&self.buffer);
        }
        Ok(())
    }

    /// Writes to standard error, after what standard output holds. A failure has nowhere to go.
    pub fn write_error(&mut self, bytes: &[u8]) {
        let _ = self.flush();
        let _ = self.error.write_all(bytes).and_then(|()| self.error.flush());
    }
}

impl Drop for Streams {
    fn drop(&mut self) {
        let _ = self.flush();
    }
}

impl Vm {
    /// Writes to standard output.
    #[inline]
    pub fn print(&mut self, bytes: &[u8]) -> Result<()> {
        self.streams.print(bytes).map_err(|error| self.fail_to_write(error))
    }

    /// Writes out buffered output. If its reader has gone away, the program ends.
    pub fn flush(&mut self) -> Result<()> {
        self.streams.flush().map_err(|error| self.fail_to_write(error))
    }

    #[cold]
    fn fail_to_write(&mut self, error: io::Error) -> Throw {
        match error.kind() {
            io::ErrorKind::BrokenPipe => self.halt(Halt::BrokenPipe),
            _ => self.throw("FileException", format!("Cannot write to standard output: {error}")),
        }
    }
}
