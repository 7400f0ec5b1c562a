//! The engine's standard output and standard error.
//!
//! Output is buffered unless it is a terminal. Whatever could show the order of writes (standard
//! error, a child process, input, sleep, exit) must call [`Vm::flush`] first.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::os::fd::{FromRawFd, RawFd};

use crate::{Halt, Result, Vm};

const BUFFER_SIZE: usize = 32 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Buffering {
    /// Every write goes out at once.
    None,
    Full,
}

pub struct Streams {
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
            buffer: Vec::new(),
            buffering: if output.0.is_terminal() { Buffering::None } else { Buffering::Full },
            output: Box::new(output),
            error: Box::new(Descriptor::new(libc::STDERR_FILENO)),
        }
    }

    pub fn redirect_output(&mut self, output: Box<dyn Write>, buffering: Buffering) {
        let _ = self.flush();
        (self.output, self.buffering) = (output, buffering);
    }

    pub fn redirect_error(&mut self, error: Box<dyn Write>) {
        self.error = error;
    }

    pub fn flush(&mut self) -> io::Result<()> {
        if self.buffer.is_empty() {
            return Ok(());
        }
        let written = self.output.write_all(&self.buffer).and_then(|()| self.output.flush());
        self.buffer.clear();
        written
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
        let streams = &mut self.streams;
        streams.buffer.extend_from_slice(bytes);
        if streams.buffering == Buffering::None || streams.buffer.len() >= BUFFER_SIZE {
            return self.flush();
        }
        Ok(())
    }

    /// Writes out buffered output. If its reader has gone away, the program ends.
    pub fn flush(&mut self) -> Result<()> {
        self.streams.flush().map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => self.halt(Halt::BrokenPipe),
            _ => self.throw("FileException", format!("Cannot write to standard output: {error}")),
        })
    }
}
