//! An entry's content, as a value or as a file.
//!
//! A file appears under its name only when all of it has passed its checksum. No link is ever
//! made, and no name from an archive can lead out of the folder that a script has joined it to.

use std::fs::{self, File};
use std::io::{BufReader, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Component, Path};
use std::time::{Duration, SystemTime};

use kinx_runtime::{Obj, Result, Value, Vm};
use zip::ZipReadOptions;
use zip::read::ZipFileEntry;

use super::entry::{name_of, time_of};
use super::{Archive, copy, switch};
use crate::data::failure::{Failure, Outcome};
use crate::io::arguments::{FileName, received};

/// An entry that has been found, and what it takes to read it.
struct Source<'a> {
    entry: ZipFileEntry<'a>,
    file: File,
    password: Vec<u8>,
}

impl Source<'_> {
    fn copy_to(self, vm: &mut Vm, sink: impl Write) -> Outcome {
        let (size, mut file) = (self.entry.size(), BufReader::new(self.file));
        let password = self.entry.encrypted().then_some(&*self.password);
        if password.is_some_and(<[u8]>::is_empty) {
            // Kinx fixes the whole message for a missing password, and it gives no reason.
            return Err(Failure::because(""));
        }
        let content =
            self.entry.with_reader(&mut file, ZipReadOptions::new().password(password))?;
        // Asking for a byte too many reaches the end, where the checksum is tested.
        let mut content = content.take(size.saturating_add(1));
        copy(vm, &mut content, sink)?;
        match content.limit() {
            1 => Ok(()),
            _ => Err(Failure::because("its size is not the one that the archive lists")),
        }
    }
}

fn with_source<T>(
    vm: &mut Vm,
    archive: &Archive,
    name: &str,
    options: Option<Obj>,
    work: impl FnOnce(&mut Vm, Source<'_>) -> Outcome<T>,
) -> Result<T> {
    archive.attempt(vm, &format!("extract the file({name}) in"), |vm| {
        if !archive.mode.reads() {
            return Err(Failure::because("it was not opened with File.READ"));
        }
        let (password, (file, index)) =
            (archive.password(vm, options)?, archive.open_for_reading()?);
        work(vm, Source { entry: index.find(name)?, file, password })
    })
}

/// `zip.extract(name, options)`
pub(super) fn to_value(
    vm: &mut Vm,
    archive: &Archive,
    name: &str,
    options: Option<Obj>,
) -> Result<Value> {
    with_source(vm, archive, name, options, |vm, source| {
        vm.check_size(source.entry.size() as usize)?;
        let mut bytes = Vec::new();
        source.copy_to(vm, &mut bytes)?;
        match switch(vm, options, "binary") {
            Some(true) => Ok(vm.binary(&bytes)?.into()),
            _ => Ok(received(vm, &bytes)?),
        }
    })
}

/// `zip.extractTo(name, path, options)`
pub(super) fn to_file(
    vm: &mut Vm,
    archive: &Archive,
    name: &str,
    target: FileName,
    options: Option<Obj>,
) -> Result<()> {
    with_source(vm, archive, name, options, |vm, source| {
        if escapes(&name_of(&source.entry), &target) {
            return Err(Failure::because("its name leads outside the target folder"));
        }
        if source.entry.is_dir() {
            return fs::create_dir_all(&*target).map_err(|error| Failure::at(&target, error));
        }
        if target.symlink_metadata().is_ok() {
            let overwrite = switch(vm, options, "overwrite");
            if overwrite != Some(true) && switch(vm, options, "skip") == Some(true) {
                return Ok(());
            }
            if !overwrite.unwrap_or(archive.overwrites.get()) {
                return Err(Failure::at(&target, "it exists; give the option overwrite or skip"));
            }
        }
        write_file(vm, source, &target)
    })
}

/// Whether `target` has taken over the `..` or the leading slash of an entry's name. Such an entry
/// can still be extracted to a path that the script makes up itself.
fn escapes(name: &str, target: &Path) -> bool {
    let name = name.replace('\\', "/");
    let climbs = |path: &Path| path.components().any(|part| part == Component::ParentDir);
    let text = target.to_string_lossy().replace('\\', "/");
    climbs(name.as_ref()) && climbs(target)
        || name.starts_with('/') && text.to_lowercase().starts_with(&name.to_lowercase())
}

fn write_file(vm: &mut Vm, source: Source<'_>, target: &Path) -> Outcome {
    let folder = target.parent().ok_or_else(|| Failure::at(target, "it names no file"))?;
    fs::create_dir_all(folder).map_err(|error| Failure::at(folder, error))?;
    let draft = folder.join(format!(".kinx-{:016x}", fastrand::u64(..)));
    let mode = source.entry.unix_mode().filter(|_| !source.entry.is_symlink());
    let mode = mode.map(|mode| mode & 0o777).filter(|&mode| mode != 0).unwrap_or(0o666);
    let file = File::options().write(true).create_new(true).mode(mode).open(&draft);
    let file = file.map_err(|error| Failure::at(target, error))?;
    let seconds = crate::basics::unix_time(time_of(&source.entry)).unwrap_or(0).max(0);
    let written = source.copy_to(vm, &file).and_then(|()| {
        // Some file systems keep no times, and the content is worth having without one.
        let _ = file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds as u64));
        fs::rename(&draft, target).map_err(|error| Failure::at(target, error))
    });
    if written.is_err() {
        let _ = fs::remove_file(&draft);
    }
    written
}
