//! `Directory`: listing folders, and the working folder.
//!
//! A folder is listed whole before the callback sees any of it, so the callback may change it.

use std::env;
use std::os::unix::ffi::OsStrExt;

use kinx_runtime::{Obj, Result, TableBuilder, Value, Vm};

use super::arguments::FileName;
use super::file::failure;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Depth {
    OneLevel,
    AllLevels,
}

/// Puts the paths in `folder` on `stack`, so that they come off in the system's order.
fn push_entries(vm: &mut Vm, stack: Obj, folder: FileName) -> Result<()> {
    let entries = folder.read_dir().and_then(|entries| {
        entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()
    });
    for path in entries.map_err(|error| failure(vm, "list", &folder, error))?.iter().rev() {
        let path = vm.string(path.strip_prefix(".").unwrap_or(path).as_os_str().as_bytes())?;
        stack.push(vm, path.into())?;
    }
    Ok(())
}

fn walk(vm: &mut Vm, folder: FileName, callback: Value, depth: Depth) -> Result<()> {
    let (stack, mut count) = (vm.array(), 0);
    push_entries(vm, stack, folder)?;
    while let Some(path) = stack.pop().and_then(Value::as_string).map(FileName) {
        vm.poll()?;
        count += 1;
        let verdict = vm.call(callback, &[path.0.into(), Value::small(count)])?;
        if !verdict.is_null() && !vm.is_true(verdict) {
            break;
        }
        // A link is not followed: it could lead out of the tree, or round in a circle.
        if depth == Depth::AllLevels && path.symlink_metadata().is_ok_and(|entry| entry.is_dir()) {
            push_entries(vm, stack, path)?;
        }
    }
    Ok(())
}

/// `Directory.changeTo(folder)`
fn change_to(vm: &mut Vm, folder: FileName) -> Result<()> {
    env::set_current_dir(&*folder).map_err(|error| failure(vm, "enter", &folder, error))
}

/// `Directory.change(folder, callback)`
fn change(vm: &mut Vm, folder: FileName, callback: Value) -> Result<Value> {
    let home = env::current_dir().map_err(|error| failure(vm, "return from", &folder, error))?;
    let home = FileName(vm.string(home.as_os_str().as_bytes())?);
    change_to(vm, folder)?;
    let result = vm.call(callback, &[]);
    change_to(vm, home).and(result)
}

pub fn table(vm: &mut Vm) -> Result<Value> {
    TableBuilder::new(vm, "Directory")
        .function("walk", |vm: &mut Vm, folder: FileName, callback: Value| {
            walk(vm, folder, callback, Depth::OneLevel)
        })
        .function("recursiveWalk", |vm: &mut Vm, folder: FileName, callback: Value| {
            walk(vm, folder, callback, Depth::AllLevels)
        })
        .function("change", change)
        .function("changeTo", change_to)
        .finish()
}
