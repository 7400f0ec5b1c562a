//! `Zip`: an archive as an array of its entries.
//!
//! The file is whole after every call, and open only during one, so there is nothing to close.
//! What is remembered of it between calls is read again whenever the file has changed.
//!
//! | Module | Job |
//! | --- | --- |
//! | `entry` | The objects for entries, and looking them up by name |
//! | `extract` | An entry's content, as a value or a file |
//! | `add` | New entries, from strings, files and folders |
//! | `directory` | The list at the end of the file, which each addition moves |

mod add;
mod directory;
mod entry;
mod extract;

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::rc::Rc;

use kinx_runtime::{ClassBuilder, FromArg, Host, Obj, Result, Str, This, Throw, Value, Vm};

use super::failure::{Failure, Outcome};
use super::listing::list_methods;
use super::shared::Shared;
use crate::class::Class;
use crate::io::arguments::{FileName, is_switched_on, option};
use crate::io::file::Mode;
use directory::Directory;
use entry::Index;

/// The compressors keep tables of a few hundred kilobytes on the stack, and folders recurse.
const STACK: usize = 4 << 20;

/// What tells one state of a file from another.
#[derive(PartialEq)]
struct Stamp([i128; 4]);

impl Stamp {
    fn of(file: &File) -> io::Result<Stamp> {
        let it = file.metadata()?;
        Ok(Stamp([it.ino().into(), it.len().into(), it.mtime().into(), it.mtime_nsec().into()]))
    }
}

struct Archive {
    /// The path as the script gave it.
    name: String,
    /// Absolute, as the script may change its working folder.
    path: PathBuf,
    mode: Mode,
    password: RefCell<Vec<u8>>,
    overwrites: Cell<bool>,
    index: Cell<Option<(Stamp, Rc<Index>)>>,
    directory: Cell<Option<(Stamp, Directory)>>,
}

impl Host for Archive {}

impl Class for Shared<Archive> {
    const NAME: &'static str = "Zip";
    const FIELDS: &'static [&'static str] = &["totalFiles"];

    fn define(class: &mut ClassBuilder<'_>) {
        list_methods(class)
            .method("find", entry::find)
            .method("extract", |vm: &mut Vm, This(zip): This<Zip>, name: Str, options| {
                extract::to_value(vm, &zip.archive, &name.to_string_lossy(), options)
            })
            .method("extractTo", |vm: &mut Vm, This(zip): This<Zip>, name: Str, path, options| {
                extract::to_file(vm, &zip.archive, &name.to_string_lossy(), path, options)
            })
            .method("addFile", add::add_file)
            .method("addString", add::add_string)
            .method("setPassword", |This(zip): This<Zip>, password: Option<Str>| {
                zip.archive.password.replace(password.as_deref().unwrap_or_default().to_vec());
                zip.object
            })
            .method("setOverwrite", |vm: &mut Vm, This(zip): This<Zip>, on: Value| {
                zip.archive.overwrites.set(is_switched_on(vm, on));
                zip.object
            });
    }
}

/// An instance, with its data.
struct Zip {
    object: Obj,
    archive: Rc<Archive>,
}

impl FromArg for Zip {
    const WANTED: &'static str = "a Zip";

    fn from_arg(value: Value) -> Option<Zip> {
        Some(Zip { object: value.as_object()?, archive: Shared::from_arg(value)?.0 })
    }
}

impl Archive {
    /// Runs `work`. If it fails, the exception says that we failed to do `action`, and why.
    fn attempt<T>(
        &self,
        vm: &mut Vm,
        action: &str,
        work: impl FnOnce(&mut Vm) -> Outcome<T>,
    ) -> Result<T> {
        crate::io::settle(vm)?;
        let outcome = vm.with_stack(STACK, |vm| Ok(work(vm)))?;
        outcome.map_err(|failure| {
            failure.throw(vm, |vm, reason| throw(vm, action, &self.name, &reason))
        })
    }

    /// The password for one call; empty for none.
    fn password(&self, vm: &mut Vm, options: Option<Obj>) -> Result<Vec<u8>> {
        let given = option::<Str>(vm, options, "password")?;
        Ok(given.map_or_else(|| self.password.borrow().clone(), |given| given.to_vec()))
    }
}

fn throw(vm: &mut Vm, action: &str, archive: &str, reason: &str) -> Throw {
    let colon = if reason.is_empty() { "" } else { ": " };
    vm.throw("ZipException", format!("Failed to {action} zip file({archive}){colon}{reason}"))
}

/// An option that is true or false, if it is given.
fn switch(vm: &mut Vm, options: Option<Obj>, name: &str) -> Option<bool> {
    let value = options?.field(vm, name);
    (!value.is_null()).then(|| vm.is_true(value))
}

/// Copies all of `source`, in pieces between which the script can be interrupted.
fn copy(vm: &mut Vm, mut source: impl Read, mut sink: impl Write) -> Outcome {
    while io::copy(&mut source.by_ref().take(256 << 10), &mut sink)? > 0 {
        vm.poll()?;
    }
    Ok(())
}

pub fn create(vm: &mut Vm) -> Result<Value> {
    Shared::<Archive>::table(vm).function("create", open).finish()
}

/// `new Zip(path, mode)`
fn open(vm: &mut Vm, path: FileName, mode: Option<i64>) -> Result<Obj> {
    let archive = Rc::new(Archive {
        name: path.0.to_string_lossy(),
        path: std::path::absolute(&*path).unwrap_or_default(),
        mode: mode.map_or(Mode::READ, Mode),
        password: RefCell::default(),
        overwrites: Cell::new(false),
        index: Cell::new(None),
        directory: Cell::new(None),
    });
    let zip = Zip { object: Shared(archive.clone()).instance(vm, &[]), archive };
    let Archive { path, mode, .. } = &*zip.archive;
    zip.archive.attempt(vm, "open", |vm| {
        if mode.writes() {
            let mut options = File::options();
            let file = options.write(true).create(true).truncate(!mode.appends()).open(path)?;
            if file.metadata()?.len() == 0 {
                Directory::default().write(&file)?;
            }
        } else if !mode.reads() {
            return Err(Failure::because("the mode needs File.READ, File.WRITE or File.APPEND"));
        }
        entry::list_all(vm, &zip)
    })?;
    Ok(zip.object)
}
