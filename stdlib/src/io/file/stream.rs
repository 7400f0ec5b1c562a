//! An open file with its two buffers.
//!
//! At most one buffer holds anything: a read writes out what is pending, and a write gives back
//! what was read ahead. Only regular files buffer their writes; [`settle`] writes those out before
//! anything looks at the file system, so a script always sees what it has written.

use std::cell::{Cell, RefCell};
use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::{FileExt, FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::rc::{Rc, Weak};
use std::time::Duration;

use kinx_runtime::{Result, Throw, Value, Vm};
use rustix::io::Errno;

use super::input::{Input, as_text};
use super::output::Output;
use super::{Mode, failure, legacy};
use crate::io::descriptors::{Counted, with_descriptors};
use crate::io::wait::{self, Direction};

const BUFFER_SIZE: usize = 64 << 10;

pub struct Stream {
    name: PathBuf,
    pub file: Counted<File>,
    /// It never blocks, unlike a pipe or a terminal.
    is_regular: bool,
    input: RefCell<Input>,
    /// Made by the first write.
    output: RefCell<Option<Output>>,
    /// It is in the engine's [`Unsettled`].
    is_listed: Cell<bool>,
}

/// The streams that may have buffered writes.
#[derive(Default)]
struct Unsettled(RefCell<Vec<Weak<Stream>>>);

/// Writes out what every file of the engine has buffered.
pub fn settle(vm: &mut Vm) -> Result<()> {
    let unsettled = vm.state::<Unsettled>();
    while let Some(stream) = { unsettled.0.borrow_mut().pop() } {
        if let Some(stream) = stream.upgrade() {
            stream.is_listed.set(false);
            stream.flush(vm)?;
        }
    }
    Ok(())
}

impl Stream {
    pub fn new(vm: &mut Vm, name: &Path, file: File) -> io::Result<Stream> {
        let kind = file.metadata()?.file_type();
        if kind.is_dir() {
            return Err(Errno::ISDIR.into());
        }
        Ok(Stream {
            name: name.into(),
            file: Counted::new(vm, file),
            is_regular: kind.is_file(),
            input: RefCell::default(),
            output: RefCell::default(),
            is_listed: Cell::new(false),
        })
    }

    pub fn open(vm: &mut Vm, path: &Path, mode: Mode) -> Result<Stream> {
        settle(vm)?;
        let mut options = OpenOptions::new();
        options.read(mode.reads()).write(mode.writes()).create(mode.writes());
        options.append(mode.appends()).truncate(mode.writes() && !mode.appends());
        // Without the flag, opening a named pipe would wait for its other end uninterruptibly.
        options.custom_flags(libc::O_NONBLOCK);
        let lacks_reader = |error: &io::Error| {
            Errno::from_io_error(error) == Some(Errno::NXIO)
                && path.metadata().is_ok_and(|metadata| metadata.file_type().is_fifo())
        };
        let mut opened = with_descriptors(vm, || options.open(path));
        if opened.as_ref().is_err_and(lacks_reader) {
            opened = wait::patiently(vm, |slice| {
                std::thread::sleep(slice / 16);
                Some(options.open(path)).filter(|file| !file.as_ref().is_err_and(lacks_reader))
            })?;
        }
        let stream = opened.and_then(|file| {
            rustix::io::ioctl_fionbio(&file, false)?;
            Stream::new(vm, path, file)
        });
        stream.map_err(|error| failure(vm, "open", path, error))
    }

    pub fn write(self: &Rc<Self>, vm: &mut Vm, bytes: &[u8]) -> Result<()> {
        if !self.is_regular {
            vm.flush()?;
            let written = wait::write_all(vm, &*self.file, bytes, || false)?;
            return written.map_err(|error| failure(vm, "write", &self.name, error));
        }
        self.give_back(vm)?;
        if !self.is_listed.replace(true) {
            vm.state::<Unsettled>().0.borrow_mut().push(Rc::downgrade(self));
        }
        let mut output = self.output.borrow_mut();
        let output = output.get_or_insert_with(|| Output::new(&self.file));
        output.write(&self.file, bytes).map_err(|error| failure(vm, "write", &self.name, error))
    }

    /// Moves the file's position back to the first byte that the script has not read.
    pub fn give_back(&self, vm: &mut Vm) -> Result<()> {
        let mut input = self.input.borrow_mut();
        input.is_at_end = false;
        if !self.is_regular || input.unread().is_empty() {
            return Ok(());
        }
        let count = input.take(usize::MAX).len() as i64;
        let moved = (&*self.file).seek(SeekFrom::Current(-count));
        moved.map(drop).map_err(|error| failure(vm, "seek in", &self.name, error))
    }

    pub fn flush(&self, vm: &mut Vm) -> Result<()> {
        self.write_out().map_err(|error| failure(vm, "write", &self.name, error))
    }

    fn write_out(&self) -> io::Result<()> {
        self.output.borrow_mut().as_mut().map_or(Ok(()), |output| output.flush(&self.file))
    }

    /// Reads more into `input`: up to `size` bytes, from `offset` or else from the file's position.
    fn fill(
        &self,
        vm: &mut Vm,
        input: &RefCell<Input>,
        size: usize,
        offset: Option<&mut u64>,
    ) -> Result<()> {
        if self.is_regular {
            vm.poll()?;
            settle(vm)?;
        } else {
            wait::ready(vm, &*self.file, Direction::Read, None)?;
        }
        let mut input = input.borrow_mut();
        vm.check_size(input.unread().len().saturating_add(size))?;
        let filled = input.fill(size, |room| match offset {
            Some(offset) => self.file.read_at(room, *offset).inspect(|&n| *offset += n as u64),
            None => (&*self.file).read(room),
        });
        wait::settled(filled).unwrap_or(Ok(())).map_err(|error| self.read_failure(vm, error))
    }

    fn read_failure(&self, vm: &mut Vm, error: io::Error) -> Throw {
        failure(vm, "read", &self.name, error)
    }

    /// Reads ahead until `is_enough` says so or the file ends.
    fn read_ahead(&self, vm: &mut Vm, is_enough: impl Fn(&Input) -> bool) -> Result<()> {
        while !self.is_at_end() && !is_enough(&self.input.borrow()) {
            self.fill(vm, &self.input, BUFFER_SIZE, None)?;
        }
        Ok(())
    }

    /// Whether a read has asked for more than the file has.
    pub fn is_at_end(&self) -> bool {
        self.input.borrow().is_at_end
    }

    /// Whether there is something to read within `time`.
    pub fn has_input(&self, vm: &mut Vm, time: Duration) -> Result<bool> {
        let is_buffered = || !self.input.borrow().unread().is_empty();
        if !is_buffered() && wait::ready(vm, &*self.file, Direction::Read, Some(time))? {
            self.read_ahead(vm, |input| !input.unread().is_empty())?;
        }
        Ok(is_buffered())
    }

    /// Gives `look` at least `count` of the next bytes, or all that are left, without taking them.
    pub fn look<T>(&self, vm: &mut Vm, count: usize, look: impl FnOnce(&[u8]) -> T) -> Result<T> {
        self.read_ahead(vm, |input| input.unread().len() >= count)?;
        Ok(look(self.input.borrow().unread()))
    }

    /// Gives the next `count` bytes, or all that are left, to `make`, which runs no script code.
    pub fn read<T>(
        &self,
        vm: &mut Vm,
        count: usize,
        make: impl FnOnce(&mut Vm, &[u8]) -> Result<T>,
    ) -> Result<T> {
        self.read_ahead(vm, |input| input.unread().len() >= count)?;
        make(vm, self.input.borrow_mut().take(count))
    }

    pub fn read_byte(&self, vm: &mut Vm) -> Result<Option<u8>> {
        self.read(vm, 1, |_, bytes| Ok(bytes.first().copied()))
    }

    /// Acts on a byte-order mark, if nothing has been read yet.
    pub fn start_text(&self, vm: &mut Vm) -> Result<()> {
        self.read_ahead(vm, |input| !input.may_be_inside_mark())?;
        self.input.borrow_mut().start_text().map_err(|error| self.read_failure(vm, error))
    }

    /// Gives the text up to the next `terminator`, or the end, to `make`, which runs no script
    /// code. Call it only while the stream is not at its end.
    pub fn read_line<T>(
        &self,
        vm: &mut Vm,
        terminator: u8,
        make: impl FnOnce(&mut Vm, &[u8]) -> Result<T>,
    ) -> Result<T> {
        loop {
            if let Some(line) = self.input.borrow_mut().take_line(terminator) {
                let text = as_text(line).map_err(|error| self.read_failure(vm, error))?;
                return make(vm, &text);
            }
            self.fill(vm, &self.input, BUFFER_SIZE, None)?;
        }
    }

    /// The whole of a regular file, leaving its position alone, or the rest of anything else.
    pub fn load(&self, vm: &mut Vm, mode: Mode) -> Result<Value> {
        let whole = RefCell::new(Input::default());
        let input = if self.is_regular { &whole } else { &self.input };
        let (mut offset, size) = (0, self.file.metadata().map_or(0, |metadata| metadata.len()));
        while !input.borrow().is_at_end {
            // One byte more than is expected saves growing the buffer only to find the end.
            let step = match size.checked_sub(offset) {
                Some(left) if size > 0 => left as usize + usize::from(offset == 0 || left == 0),
                _ => BUFFER_SIZE,
            };
            self.fill(vm, input, step, self.is_regular.then_some(&mut offset))?;
        }
        let mut input = input.borrow_mut();
        if mode.is_binary() {
            return vm.binary(input.take(usize::MAX)).map(Value::from);
        }
        let text = input.start_text().and_then(|()| as_text(input.take(usize::MAX)));
        let text = text.map_err(|error| self.read_failure(vm, error))?;
        let text = vm.string(text)?;
        legacy::note_loaded(vm, text, &self.name);
        Ok(text.into())
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // No script is there to catch it, but lost data must not pass in silence.
        if let Err(error) = self.write_out() {
            let _ = writeln!(io::stderr(), "Cannot write {}: {error}", self.name.display());
        }
    }
}
