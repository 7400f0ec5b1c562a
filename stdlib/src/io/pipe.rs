//! `Pipe`: the two ends that a script and its children talk through.
//!
//! A pipe holds only a few pages, so a script that feeds a child or waits for it before reading its
//! output would block for ever. While a script is blocked like that, the output that holds the
//! child up is moved into memory, where the next `read` finds it.

use std::cell::{Cell, RefCell};
use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::OwnedFd;
use std::rc::{Rc, Weak};
use std::thread;

use kinx_runtime::{
    Bytes, ClassBuilder, Host, Hosted, Obj, Result, TableBuilder, This, Throw, Value, Vm,
};

use super::arguments::received;
use super::descriptors::{Counted, with_descriptors};
use super::wait;
use crate::class::Class;

/// No system's pipe is full with less than this in it.
const MAY_BE_FULL: u64 = 8 << 10;
/// With this much in memory, a pipe holds its writer up again.
const MAX_SPILL: usize = 1 << 30;

#[derive(Default)]
pub struct Pipe {
    reader: RefCell<Option<Counted<PipeReader>>>,
    writer: RefCell<Option<Rc<Counted<PipeWriter>>>>,
    /// What has been taken out of the pipe, and not yet read by the script.
    spill: RefCell<Vec<u8>>,
    /// Once a child reads this pipe: the pipes that such children write to.
    downstream: RefCell<Option<Vec<Weak<Pipe>>>>,
    /// Children can be joined in a ring, which must be gone round only once.
    is_being_relieved: Cell<bool>,
}

fn failure(vm: &mut Vm, action: &str, reason: impl std::fmt::Display) -> Throw {
    vm.throw("IoException", format!("Cannot {action} the pipe: {reason}"))
}

fn closed() -> io::Error {
    io::Error::other("this end is closed")
}

impl Pipe {
    fn waiting(&self) -> io::Result<u64> {
        Ok(rustix::io::ioctl_fionread(self.reader.borrow().as_deref().ok_or_else(closed)?)?)
    }

    /// Moves what the pipe holds into memory, without blocking.
    fn drain(&self) -> io::Result<()> {
        let (count, reader) = (self.waiting()?, self.reader.borrow());
        let reader = reader.as_deref().ok_or_else(closed)?;
        reader.take(count).read_to_end(&mut self.spill.borrow_mut()).map(drop)
    }

    /// Makes room for this pipe's writer, and tells whether anything moved.
    pub fn relieve(&self) -> bool {
        if self.is_being_relieved.replace(true) {
            return false;
        }
        let has_moved = match &*self.downstream.borrow() {
            Some(pipes) => pipes.iter().filter_map(Weak::upgrade).any(|pipe| pipe.relieve()),
            None => {
                self.spill.borrow().len() < MAX_SPILL
                    && self.waiting().is_ok_and(|count| count >= MAY_BE_FULL)
                    && self.drain().is_ok()
            }
        };
        self.is_being_relieved.set(false);
        has_moved
    }

    /// A read end for a child that writes to `outputs`.
    pub fn share_reader(&self, vm: &mut Vm, outputs: &[Rc<Pipe>]) -> Result<OwnedFd> {
        let share = || {
            let reader = self.reader.borrow().as_deref().ok_or_else(closed)?.try_clone()?;
            let mut downstream = self.downstream.borrow_mut();
            downstream.get_or_insert_default().extend(outputs.iter().map(Rc::downgrade));
            if self.spill.borrow().is_empty() {
                return Ok(reader.into());
            }
            // The child must get what is in memory first, through a pipe of its own.
            let (relayed, mut relay) = io::pipe()?;
            let mut all = io::Cursor::new(self.spill.take()).chain(reader);
            thread::Builder::new().spawn(move || io::copy(&mut all, &mut relay))?;
            Ok(relayed.into())
        };
        share().map_err(|error: io::Error| failure(vm, "redirect from", error))
    }

    /// A write end for a child.
    pub fn share_writer(&self, vm: &mut Vm) -> Result<OwnedFd> {
        let writer =
            self.writer.borrow().as_ref().ok_or_else(closed).and_then(|own| own.try_clone());
        writer.map(OwnedFd::from).map_err(|error| failure(vm, "redirect to", error))
    }
}

pub struct ReadEnd(pub Rc<Pipe>);
pub struct WriteEnd(pub Rc<Pipe>);

impl Host for ReadEnd {}
impl Host for WriteEnd {}

impl ReadEnd {
    fn close(&self) {
        self.0.reader.take();
        self.0.spill.take();
    }
}

impl Drop for ReadEnd {
    fn drop(&mut self) {
        self.close();
    }
}

impl Drop for WriteEnd {
    fn drop(&mut self) {
        self.0.writer.take();
    }
}

impl Class for ReadEnd {
    const NAME: &'static str = "ReadPipe";

    fn define(class: &mut ClassBuilder<'_>) {
        class
            .method("peek", peek)
            .method("read", read)
            .method("close", |This(end): This<Hosted<ReadEnd>>| end.close());
    }
}

impl Class for WriteEnd {
    const NAME: &'static str = "WritePipe";

    fn define(class: &mut ClassBuilder<'_>) {
        class
            .method("write", write)
            .method("close", |This(end): This<Hosted<WriteEnd>>| drop(end.0.writer.take()));
    }
}

/// `pipe.peek()`
fn peek(vm: &mut Vm, This(end): This<Hosted<ReadEnd>>) -> Result<bool> {
    let waiting = end.0.waiting().map_err(|error| failure(vm, "read", error))?;
    Ok(waiting > 0 || !end.0.spill.borrow().is_empty())
}

/// `pipe.read()`
fn read(vm: &mut Vm, This(end): This<Hosted<ReadEnd>>) -> Result<Value> {
    end.0.drain().map_err(|error| failure(vm, "read", error))?;
    received(vm, &end.0.spill.take())
}

/// `pipe.write(data)`
fn write(vm: &mut Vm, This(end): This<Hosted<WriteEnd>>, data: Bytes) -> Result<usize> {
    let (pipe, data) = (end.0.clone(), data.to_vec());
    let writer = pipe.writer.borrow().clone().ok_or_else(|| failure(vm, "write to", closed()))?;
    // A child that answers on standard output must not overtake what the script has printed.
    vm.flush()?;
    let written = wait::write_all(vm, &**writer, &data, || pipe.relieve())?;
    written.map(|()| data.len()).map_err(|error| failure(vm, "write to", error))
}

/// `new Pipe()`
fn create(vm: &mut Vm) -> Result<Obj> {
    let ends = with_descriptors(vm, io::pipe);
    let (reader, writer) = ends.map_err(|error| failure(vm, "make", error))?;
    let (reader, writer) = (Counted::new(vm, reader), Counted::new(vm, writer));
    let (reader, writer) = (Some(reader).into(), Some(Rc::new(writer)).into());
    let pipe = Rc::new(Pipe { reader, writer, ..Pipe::default() });
    let read_end = ReadEnd(pipe.clone()).instance(vm, &[]);
    let write_end = WriteEnd(pipe).instance(vm, &[]);
    vm.array_of(&[read_end.into(), write_end.into()])
}

pub fn table(vm: &mut Vm) -> Result<Value> {
    TableBuilder::new(vm, "Pipe").function("create", create).finish()
}
