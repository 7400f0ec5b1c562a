//! `File`, its instances and the standard streams.
//!
//! | Module | Holds |
//! | --- | --- |
//! | `stream`, `input`, `output` | An open file and its buffers |
//! | `legacy` | The warning for data files that are not UTF-8 |
//! | `paths` | The functions that take a path and open nothing for the script |
//! | `keyboard` | `$stdin.getKeyCode()` |

mod input;
mod keyboard;
pub mod legacy;
mod output;
mod paths;
mod stream;

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use kinx_runtime::{
    Args, Bin, ClassBuilder, Host, Hosted, Obj, Result, Str, This, Throw, Tracer, Value, Vm,
};

pub use self::input::as_text;
pub use self::output::rescue_files;
pub use self::stream::{Stream, settle};
use super::arguments::{FileName, Milliseconds};
use crate::basics::write_printed;
use crate::class::Class;

/// Throws the `FileException` for something that could not be done to `path`.
#[cold]
pub fn failure(vm: &mut Vm, action: &str, path: &Path, reason: impl Display) -> Throw {
    let reason = format!(": {reason}");
    let parts =
        [b"Cannot ", action.as_bytes(), b" ", path.as_os_str().as_bytes(), reason.as_bytes()];
    vm.throw("FileException", parts.concat())
}

/// The flags that a file is opened with.
#[derive(Clone, Copy)]
pub struct Mode(pub i64);

impl Mode {
    const TEXT: Mode = Mode(0);
    const BINARY: Mode = Mode(1);
    pub const READ: Mode = Mode(16);
    pub const WRITE: Mode = Mode(32);
    const APPEND: Mode = Mode(64);

    fn is_binary(self) -> bool {
        self.0 & Mode::BINARY.0 != 0
    }

    pub fn reads(self) -> bool {
        self.0 & Mode::READ.0 != 0
    }

    pub fn writes(self) -> bool {
        self.0 & (Mode::WRITE.0 | Mode::APPEND.0) != 0
    }

    pub fn appends(self) -> bool {
        self.0 & Mode::APPEND.0 != 0
    }
}

#[derive(Clone)]
enum State {
    Open(Rc<Stream>),
    /// Standard input before its first read.
    Input,
    /// Standard output and error belong to the engine, so that an embedder can redirect them.
    Output,
    Error,
    Closed,
}

pub struct OpenFile {
    name: FileName,
    mode: Mode,
    is_standard: bool,
    state: RefCell<State>,
}

impl Host for OpenFile {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.visit(self.name.0);
    }

    fn external_size(&self) -> usize {
        16 << 10
    }
}

type ThisFile = This<Hosted<OpenFile>>;

impl OpenFile {
    pub fn open(vm: &mut Vm, name: FileName, mode: Mode) -> Result<OpenFile> {
        if !mode.reads() && !mode.writes() {
            let reason = "the mode needs File.READ, File.WRITE or File.APPEND";
            return Err(failure(vm, "open", &name, reason));
        }
        let state = State::Open(Rc::new(Stream::open(vm, &name, mode)?)).into();
        Ok(OpenFile { name, mode, is_standard: false, state })
    }

    fn into_object(self, vm: &mut Vm) -> Obj {
        let source = self.name.0.into();
        self.instance(vm, &[source])
    }

    fn refusal(&self, vm: &mut Vm, action: &str, what_for: &str) -> Throw {
        match *self.state.borrow() {
            State::Closed => failure(vm, action, &self.name, "it is closed"),
            _ => failure(vm, action, &self.name, format_args!("it is not open for {what_for}")),
        }
    }

    /// The stream, if it can be read.
    pub fn reader(&self, vm: &mut Vm) -> Result<Rc<Stream>> {
        let state = self.state.borrow().clone();
        match state {
            State::Open(stream) if self.mode.reads() => Ok(stream),
            State::Input => {
                let descriptor = io::stdin().as_fd().try_clone_to_owned();
                let stream =
                    descriptor.and_then(|own| Stream::new(vm, &self.name, File::from(own)));
                let stream =
                    Rc::new(stream.map_err(|error| failure(vm, "read", &self.name, error))?);
                self.state.replace(State::Open(stream.clone()));
                Ok(stream)
            }
            _ => Err(self.refusal(vm, "read", "reading")),
        }
    }

    /// The stream, past a byte-order mark unless the file is binary.
    pub fn text_reader(&self, vm: &mut Vm) -> Result<Rc<Stream>> {
        let stream = self.reader(vm)?;
        if !self.mode.is_binary() {
            stream.start_text(vm)?;
        }
        Ok(stream)
    }

    fn write(&self, vm: &mut Vm, bytes: &[u8]) -> Result<()> {
        let state = self.state.borrow().clone();
        match state {
            State::Open(stream) if self.mode.writes() => stream.write(vm, bytes),
            State::Output => vm.print(bytes),
            State::Error => {
                vm.streams.write_error(bytes);
                Ok(())
            }
            _ => Err(self.refusal(vm, "write", "writing")),
        }
    }

    pub fn close(&self, vm: &mut Vm) -> Result<()> {
        match self.state.replace(State::Closed) {
            State::Open(stream) => stream.flush(vm),
            State::Output => vm.flush(),
            _ => Ok(()),
        }
    }

    /// A descriptor of the same file, for a child to go on from where the script is.
    pub fn share(&self, vm: &mut Vm) -> Result<OwnedFd> {
        let state = self.state.borrow().clone();
        let descriptor = match state {
            State::Open(stream) => {
                stream.give_back(vm)?;
                stream.file.as_fd().try_clone_to_owned()
            }
            State::Input => io::stdin().as_fd().try_clone_to_owned(),
            State::Output => io::stdout().as_fd().try_clone_to_owned(),
            State::Error => io::stderr().as_fd().try_clone_to_owned(),
            State::Closed => return Err(self.refusal(vm, "redirect to", "that")),
        };
        descriptor.map_err(|error| failure(vm, "redirect to", &self.name, error))
    }

    fn next_line(&self, vm: &mut Vm) -> Result<Option<Str>> {
        if self.reader(vm)?.is_at_end() {
            return Ok(None);
        }
        self.text_reader(vm)?.read_line(vm, b'\n', |vm, line| vm.string(line)).map(Some)
    }
}

impl Class for OpenFile {
    const NAME: &'static str = "File";
    const FIELDS: &'static [&'static str] = &["source"];

    fn define(class: &mut ClassBuilder<'_>) {
        class
            .constant("isFile", true)
            .method("close", |vm: &mut Vm, This(file): ThisFile| file.close(vm))
            .method("print", |vm: &mut Vm, file: ThisFile, all: Args| print(vm, file, all, b""))
            .method("println", |vm: &mut Vm, file: ThisFile, all: Args| print(vm, file, all, b"\n"))
            .method("write", write)
            .method("putch", |vm: &mut Vm, This(file): ThisFile, code: i64| {
                file.write(vm, &[code as u8])
            })
            .method("load", load)
            .method("read", read)
            .method("readLine", read_line)
            .method("eachLine", each_line)
            .method("enumerator", |vm: &mut Vm, This(file): ThisFile| {
                Lines { file, is_ended: Cell::new(false) }.instance(vm, &[])
            })
            .method("getch", getch)
            .method("geti", |vm: &mut Vm, This(file): ThisFile| -> Result<i64> {
                Ok(file.reader(vm)?.read_byte(vm)?.map_or(-1, i64::from))
            })
            .method("getUtf8Char", get_utf8_char)
            .method("getKeyCode", |vm: &mut Vm, This(file): ThisFile| {
                file.reader(vm).and_then(|stream| keyboard::read_key(vm, &stream))
            })
            .method("peek", peek)
            .method("filesize", |vm: &mut Vm, This(file): ThisFile| paths::size(vm, file.name))
            .method("filedate", |vm: &mut Vm, This(file): ThisFile| paths::dates(vm, file.name))
            .method("setFiledate", |vm: &mut Vm, This(file): ThisFile, dates: Obj| {
                paths::set_dates(vm, file.name, dates)
            })
            .method("rename", |vm: &mut Vm, This(file): ThisFile, to: FileName| {
                paths::rename(vm, file.name, to)
            })
            .method("unlink", |vm: &mut Vm, This(file): ThisFile| paths::remove(vm, file.name))
            .method("mkdir", |vm: &mut Vm, This(file): ThisFile| paths::make_folder(vm, file.name));
    }
}

fn print(vm: &mut Vm, This(file): ThisFile, values: Args, end: &[u8]) -> Result<()> {
    let mut text = Vec::with_capacity(128);
    for &value in &*values {
        write_printed(vm, &mut text, value)?;
    }
    text.extend_from_slice(end);
    file.write(vm, &text)
}

/// `file.write(...values)`
fn write(vm: &mut Vm, This(file): ThisFile, values: Args) -> Result<usize> {
    let (mut bytes, mut count) = (Vec::new(), 0);
    for &value in &*values {
        if let Some(binary) = value.as_binary() {
            bytes.extend_from_slice(binary.bytes());
            count += binary.len();
        } else {
            write_printed(vm, &mut bytes, value)?;
            count += 1;
        }
    }
    file.write(vm, &bytes).map(|()| count)
}

/// `file.load()`
fn load(vm: &mut Vm, This(file): ThisFile) -> Result<Value> {
    if file.is_standard {
        return Err(failure(vm, "load", &file.name, "read a standard stream by lines or bytes"));
    }
    file.reader(vm)?.load(vm, file.mode)
}

fn read_binary(vm: &mut Vm, stream: &Stream, count: i64) -> Result<Bin> {
    stream.read(vm, count.max(0) as usize, |vm, bytes| vm.binary(bytes))
}

/// `file.read(count)`
fn read(vm: &mut Vm, This(file): ThisFile, count: i64) -> Result<Bin> {
    let stream = file.reader(vm)?;
    read_binary(vm, &stream, count)
}

/// `file.readLine()`
fn read_line(vm: &mut Vm, This(file): ThisFile) -> Result<Value> {
    Ok(file.next_line(vm)?.map_or(Value::small(0), Value::from))
}

/// `file.eachLine(callback)`
fn each_line(vm: &mut Vm, This(file): ThisFile, callback: Value) -> Result<()> {
    let mut number = 0;
    while let Some(line) = file.next_line(vm)? {
        number += 1;
        vm.call(callback, &[line.into(), Value::small(number)])?;
    }
    Ok(())
}

/// One character's bytes as a string. That of a zero byte is empty.
fn character(vm: &mut Vm, bytes: &[u8]) -> Result<Value> {
    vm.string(bytes.strip_prefix(&[0]).unwrap_or(bytes)).map(Value::from)
}

/// `file.getch()`
fn getch(vm: &mut Vm, This(file): ThisFile) -> Result<Value> {
    file.reader(vm)?.read_byte(vm)?.map_or(Ok(Value::small(0)), |byte| character(vm, &[byte]))
}

/// `file.getUtf8Char()`. A byte that starts no whole character comes alone.
fn get_utf8_char(vm: &mut Vm, This(file): ThisFile) -> Result<Value> {
    let stream = file.text_reader(vm)?;
    let Some(first) = stream.look(vm, 1, |bytes| bytes.first().copied())? else {
        return Ok(Value::small(-1));
    };
    let len = first.leading_ones().clamp(1, 4) as usize;
    let is_whole = |bytes: &[u8]| bytes.get(..len).is_some_and(|all| str::from_utf8(all).is_ok());
    let len = if stream.look(vm, len, is_whole)? { len } else { 1 };
    stream.read(vm, len, character)
}

/// `file.peek([milliseconds])`
fn peek(vm: &mut Vm, This(file): ThisFile, time: Option<Milliseconds>) -> Result<bool> {
    let stream = file.reader(vm)?;
    match file.is_standard {
        true => stream.has_input(vm, time.map_or(Duration::ZERO, |time| time.0)),
        false => Ok(!stream.is_at_end()),
    }
}

/// What `for-in` walks a file with.
struct Lines {
    file: Hosted<OpenFile>,
    is_ended: Cell<bool>,
}

impl Host for Lines {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.visit(self.file);
    }
}

impl Class for Lines {
    const NAME: &'static str = "FileEnumerator";

    fn define(class: &mut ClassBuilder<'_>) {
        class
            .method("next", |vm: &mut Vm, This(lines): This<Hosted<Lines>>| {
                lines.file.next_line(vm).inspect(|line| lines.is_ended.set(line.is_none()))
            })
            .method("isEnded", |This(lines): This<Hosted<Lines>>| lines.is_ended.get());
    }
}

/// `new File(path, mode)`
fn create(vm: &mut Vm, path: FileName, mode: Option<i64>) -> Result<Obj> {
    Ok(OpenFile::open(vm, path, Mode(mode.unwrap_or(0)))?.into_object(vm))
}

/// `File.open(path, [mode], callback)`
fn open(vm: &mut Vm, path: FileName, second: Value, third: Value) -> Result<Value> {
    let (mode, callback) = match second.as_int() {
        Some(mode) => (mode, third),
        None => (Mode::READ.0, if second.is_null() { third } else { second }),
    };
    // It is checked first, since opening may empty the file.
    if !callback.is_function() && callback.as_object().is_none() {
        return Err(vm.throw_system("File.open needs a path, an optional mode and a function"));
    }
    let object = create(vm, path, Some(mode))?;
    let file = Hosted::<OpenFile>::of(object.first_slot());
    let result = vm.call(callback, &[object.into()]);
    file.map_or(Ok(()), |file| file.close(vm)).and(result)
}

/// `File.load(path, [mode])`
fn load_path(vm: &mut Vm, path: FileName, mode: Option<i64>) -> Result<Value> {
    Stream::open(vm, &path, Mode::READ)?.load(vm, mode.map_or(Mode::TEXT, Mode))
}

/// `File.read(path, count)`
fn read_path(vm: &mut Vm, path: FileName, count: i64) -> Result<Bin> {
    let stream = Stream::open(vm, &path, Mode::READ)?;
    read_binary(vm, &stream, count)
}

pub fn table(vm: &mut Vm) -> Result<Value> {
    OpenFile::table(vm)
        .constant("TEXT", Mode::TEXT.0)
        .constant("BINARY", Mode::BINARY.0)
        .constant("READ", Mode::READ.0)
        .constant("WRITE", Mode::WRITE.0)
        .constant("APPEND", Mode::APPEND.0)
        .function("create", create)
        .function("open", open)
        .function("load", load_path)
        .function("read", read_path)
        .function("touch", paths::touch)
        .function("mkdir", paths::make_folder)
        .function("copy", paths::copy)
        .function("rename", paths::rename)
        .function("unlink", paths::remove)
        .function("remove", paths::remove)
        .function("exists", |path: FileName| path.exists())
        .function("isDirectory", |path: FileName| path.is_dir())
        .function("isSymlink", |path: FileName| path.is_symlink())
        .function("filesize", paths::size)
        .function("chmod", paths::chmod)
        .function("filedate", paths::dates)
        .function("setFiledate", paths::set_dates)
        .finish()
}

fn standard(vm: &mut Vm, name: &str, mode: Mode, state: State) -> Result<Value> {
    let name = FileName(vm.string(name)?);
    Ok(OpenFile { name, mode, is_standard: true, state: state.into() }.into_object(vm).into())
}

pub fn standard_input(vm: &mut Vm) -> Result<Value> {
    standard(vm, "<stdin>", Mode::READ, State::Input)
}

pub fn standard_output(vm: &mut Vm) -> Result<Value> {
    standard(vm, "<stdout>", Mode::WRITE, State::Output)
}

pub fn standard_error(vm: &mut Vm) -> Result<Value> {
    standard(vm, "<stderr>", Mode::WRITE, State::Error)
}
