//! The functions of `File` that act on a path.

use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::time::UNIX_EPOCH;

use kinx_runtime::{Obj, Result, Vm};
use rustix::fs::{AtFlags, CWD, Timespec, Timestamps};

use super::{Mode, Stream, failure, settle};
use crate::io::arguments::{FileName, option};

/// How much is copied between two looks for an interrupt.
const COPY_STEP: u64 = 16 << 20;

/// 1, or the exception that says why `action` failed.
fn report(vm: &mut Vm, action: &str, path: FileName, outcome: io::Result<()>) -> Result<bool> {
    outcome.map(|()| true).map_err(|error| failure(vm, action, &path, error))
}

fn metadata(vm: &mut Vm, path: FileName) -> Result<Metadata> {
    settle(vm)?;
    path.metadata().map_err(|error| failure(vm, "look at", &path, error))
}

/// `File.touch(path)`
pub fn touch(vm: &mut Vm, path: FileName) -> Result<()> {
    Stream::open(vm, &path, Mode::WRITE).map(drop)
}

/// `File.mkdir(path)`
pub fn make_folder(vm: &mut Vm, path: FileName) -> Result<bool> {
    report(vm, "make the folder", path, fs::create_dir_all(&*path))
}

/// `File.copy(from, to)`
pub fn copy(vm: &mut Vm, from: FileName, to: FileName) -> Result<bool> {
    let source = Stream::open(vm, &from, Mode::READ)?;
    let permissions = metadata(vm, from)?.mode() & 0o777;
    let action = format!("copy {} to", from.display());
    let target = OpenOptions::new().write(true).create_new(true).mode(permissions).open(&*to);
    let mut target: File = target.map_err(|error| failure(vm, &action, &to, error))?;
    let mut copy_all = || loop {
        match io::copy(&mut (&*source.file).take(COPY_STEP), &mut target) {
            Ok(0) => return Ok(true),
            Ok(_) => vm.poll()?,
            Err(error) => return Err(failure(vm, &action, &to, error)),
        }
    };
    copy_all().inspect_err(|_| drop(fs::remove_file(&*to)))
}

/// `File.rename(from, to)`
pub fn rename(vm: &mut Vm, from: FileName, to: FileName) -> Result<bool> {
    settle(vm)?;
    report(vm, &format!("rename {} to", from.display()), to, fs::rename(&*from, &*to))
}

/// `File.unlink(path)`
pub fn remove(vm: &mut Vm, path: FileName) -> Result<bool> {
    let removed = match path.symlink_metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(false),
        Ok(metadata) if metadata.is_dir() => fs::remove_dir(&*path),
        _ => fs::remove_file(&*path),
    };
    report(vm, "remove", path, removed)
}

/// `File.filesize(path)`
pub fn size(vm: &mut Vm, path: FileName) -> Result<usize> {
    Ok(metadata(vm, path)?.len() as usize)
}

/// `File.chmod(path, bits)`
pub fn chmod(vm: &mut Vm, path: FileName, bits: i64) -> Result<bool> {
    let changed = fs::set_permissions(&*path, Permissions::from_mode(bits as u32 & 0o7777));
    report(vm, "change the permissions of", path, changed)
}

/// `File.filedate(path)`. Where the system records no creation, the last change stands in.
pub fn dates(vm: &mut Vm, path: FileName) -> Result<Obj> {
    let metadata = metadata(vm, path)?;
    let age = metadata.created().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    let creation = age.map_or(metadata.ctime(), |age| age.as_secs() as i64);
    let dates = vm.object();
    for (name, time) in
        [("accessed", metadata.atime()), ("creation", creation), ("modified", metadata.mtime())]
    {
        let time = vm.int(time);
        dates.set_field(vm, name, time)?;
    }
    Ok(dates)
}

/// `File.setFiledate(path, dates)`. Unix cannot set the time of creation.
pub fn set_dates(vm: &mut Vm, path: FileName, dates: Obj) -> Result<bool> {
    const ACTION: &str = "set the dates of";
    let mut time = |name| match option::<i64>(vm, Some(dates), name)? {
        None | Some(0) => Err(failure(vm, ACTION, &path, format_args!("`{name}` is missing or 0"))),
        Some(tv_sec) => Ok(Timespec { tv_sec, tv_nsec: 0 }),
    };
    let times = Timestamps { last_access: time("accessed")?, last_modification: time("modified")? };
    time("creation")?;
    settle(vm)?;
    let changed = rustix::fs::utimensat(CWD, &*path, &times, AtFlags::empty());
    report(vm, ACTION, path, changed.map_err(io::Error::from))
}
