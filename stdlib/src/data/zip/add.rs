//! New entries, from strings, files and folders. A call adds all of its entries or none.

use std::fs::{self, File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use kinx_runtime::{Obj, Result, Str, This, Value, Vm};
use zip::unstable::write::FileOptionsExt;
use zip::write::SimpleFileOptions;
use zip::{AesMode, CompressionMethod, DateTime, ZipWriter};

use super::directory::Directory;
use super::entry::{self, METHODS};
use super::{Stamp, Zip, copy, switch};
use crate::data::failure::{Failure, Outcome};
use crate::io::arguments::{FileName, option};

/// From this size on, an entry could outgrow 32 bits even if compression adds to it.
const LARGE: u64 = 0xf000_0000;

enum Content {
    Bytes(Vec<u8>),
    File(PathBuf),
    Folder,
}

struct Addition {
    name: String,
    content: Content,
    size: u64,
    modified: i64,
    permissions: u32,
}

/// How a call's entries are to be stored.
struct Packing {
    method: CompressionMethod,
    level: Option<i64>,
    password: Vec<u8>,
    is_aes: bool,
}

impl Packing {
    fn from_options(vm: &mut Vm, zip: &Zip, options: Option<Obj>) -> Outcome<Packing> {
        let name = option::<Str>(vm, options, "method")?;
        let name = name.as_deref().unwrap_or(b"deflate");
        let method = METHODS.iter().find(|method| method.0.as_bytes() == name).map(|it| it.1);
        let method =
            method.ok_or(Failure::because("the method must be store, deflate, bzip2 or lzma"))?;
        let (method, level) = match option::<i64>(vm, options, "level")? {
            Some(..0 | 10..) => return Err(Failure::because("the level must be from 0 to 9")),
            level if level == Some(0) || method == CompressionMethod::STORE => {
                (CompressionMethod::STORE, None)
            }
            level => (method, level),
        };
        let is_aes = switch(vm, options, "aes") == Some(true);
        Ok(Packing { method, level, password: zip.archive.password(vm, options)?, is_aes })
    }

    fn write(&self, vm: &mut Vm, writer: &mut ZipWriter<&File>, new: &Addition) -> Outcome {
        let plain = SimpleFileOptions::default()
            .last_modified_time(local_time(new.modified).unwrap_or_default())
            .unix_permissions(new.permissions)
            .large_file(new.size >= LARGE);
        let packed = plain.compression_method(self.method).compression_level(self.level);
        let packed = match &*self.password {
            [] => packed,
            password if self.is_aes => packed.with_aes_encryption_bytes(AesMode::Aes256, password),
            password => packed.with_deprecated_encryption(password)?,
        };
        match &new.content {
            Content::Folder => Ok(writer.add_directory(&new.name, plain)?),
            Content::Bytes(bytes) => {
                writer.start_file(&new.name, packed)?;
                copy(vm, &bytes[..], writer)
            }
            Content::File(path) => {
                let file = File::open(path).map_err(|error| Failure::at(path, error))?;
                writer.start_file(&new.name, packed)?;
                copy(vm, file, writer)
            }
        }
    }
}

/// `None` outside the years that an archive can hold, 1980 to 2107.
fn local_time(time: i64) -> Option<DateTime> {
    let [year, rest @ ..] = crate::basics::local_fields(time)?;
    let [month, day, hour, minute, second, _] = rest.map(|field| field as u8);
    DateTime::from_date_and_time(year.try_into().ok()?, month, day, hour, minute, second).ok()
}

fn add(vm: &mut Vm, zip: &Zip, additions: &[Addition], options: Option<Obj>) -> Outcome {
    let archive = &zip.archive;
    if !archive.mode.writes() {
        return Err(Failure::because("it was not opened with File.WRITE or File.APPEND"));
    }
    let packing = Packing::from_options(vm, zip, options)?;
    let file = File::options().read(true).write(true).open(&archive.path)?;
    let mut directory = match archive.directory.take() {
        Some((stamp, directory)) if stamp == Stamp::of(&file)? => directory,
        _ => Directory::read(&file)?,
    };
    let is_listed = directory.names.len() == zip.object.len();
    let mut fresh = Vec::new();
    for new in additions {
        match (directory.names.contains(&new.name), &new.content) {
            (false, _) => fresh.push(new),
            (true, Content::Folder) => {}
            (true, _) => return Err(Failure::because(format!("it has {} already", new.name))),
        }
    }
    let added = directory
        .append(&file, |writer| fresh.iter().try_for_each(|new| packing.write(vm, writer, new)))?;
    archive.directory.set(Some((Stamp::of(&file)?, directory)));
    if is_listed { entry::list(vm, zip, &added) } else { entry::list_all(vm, zip) }
}

/// `zip.addString(name, {content, ...})`
pub(super) fn add_string(
    vm: &mut Vm,
    This(zip): This<Zip>,
    name: Str,
    options: Option<Obj>,
) -> Result<Obj> {
    zip.archive.attempt(vm, &format!("add the file({}) to", name.to_string_lossy()), |vm| {
        let name = str::from_utf8(&name).ok().filter(|name| !name.is_empty());
        let name = name.ok_or(Failure::because("the name must be UTF-8, and not empty"))?;
        let value = options.map_or(Value::NULL, |options| options.field(vm, "content"));
        let mut bytes = Vec::new();
        match value.as_binary() {
            Some(binary) => bytes.extend(binary.bytes()),
            None => crate::basics::write_printed(vm, &mut bytes, value)?,
        }
        let size = bytes.len() as u64;
        let (content, permissions) = match name.ends_with('/') {
            false => (Content::Bytes(bytes), 0o644),
            true if size == 0 => (Content::Folder, 0o755),
            true => return Err(Failure::because("a folder has no content")),
        };
        let modified = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() as i64;
        let new = Addition { name: name.to_owned(), content, size, modified, permissions };
        add(vm, &zip, &[new], options)
    })?;
    Ok(zip.object)
}

/// `zip.addFile(path, options)`
pub(super) fn add_file(
    vm: &mut Vm,
    This(zip): This<Zip>,
    path: FileName,
    options: Option<Obj>,
) -> Result<Obj> {
    zip.archive.attempt(vm, &format!("add the file({}) to", path.display()), |vm| {
        let archive = identity(&zip.archive.path.metadata()?);
        let mut walk = Walk { archive, folders: Vec::new(), found: Vec::new() };
        walk.visit(vm, &path)?;
        add(vm, &zip, &walk.found, options)
    })?;
    Ok(zip.object)
}

type Identity = (u64, u64);

fn identity(metadata: &Metadata) -> Identity {
    (metadata.dev(), metadata.ino())
}

/// Gathers a file, or a folder and all in it, following links as `zip -r` does.
struct Walk {
    /// The archive itself, which is left out.
    archive: Identity,
    /// The folders that are being walked.
    folders: Vec<Identity>,
    found: Vec<Addition>,
}

impl Walk {
    fn visit(&mut self, vm: &mut Vm, path: &Path) -> Outcome {
        vm.poll()?;
        let metadata = path.metadata().map_err(|error| Failure::at(path, error))?;
        let name = entry_name(path).ok_or_else(|| Failure::at(path, "the name is not UTF-8"))?;
        let (size, modified, permissions) = (metadata.len(), metadata.mtime(), metadata.mode());
        let mut keep = |name, content| {
            self.found.push(Addition { name, content, size, modified, permissions })
        };
        if metadata.is_file() {
            if identity(&metadata) != self.archive {
                keep(name, Content::File(path.to_owned()));
            }
            return Ok(());
        }
        if !metadata.is_dir() {
            return Err(Failure::at(path, "it is neither a file nor a folder"));
        }
        if !name.is_empty() {
            keep(name + "/", Content::Folder);
        }
        if self.folders.contains(&identity(&metadata)) {
            return Err(Failure::at(path, "it links to a folder that holds it"));
        }
        let children = fs::read_dir(path)
            .and_then(|list| list.map(|child| Ok(child?.path())).collect::<Result<Vec<_>, _>>());
        let mut children = children.map_err(|error| Failure::at(path, error))?;
        children.sort();
        self.folders.push(identity(&metadata));
        children.iter().try_for_each(|child| self.visit(vm, child))?;
        self.folders.pop();
        Ok(())
    }
}

/// The path without what would lead out of a folder: a leading slash, `.` and `..`.
fn entry_name(path: &Path) -> Option<String> {
    let mut parts = Vec::new();
    for component in path.components() {
        match component {
            Component::Normal(part) => parts.push(part.to_str()?),
            Component::ParentDir => drop(parts.pop()),
            _ => {}
        }
    }
    Some(parts.join("/"))
}
