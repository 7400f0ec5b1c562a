//! The objects for entries, and looking entries up by name.

use std::fs::File;
use std::io::BufReader;
use std::rc::Rc;
use std::sync::Arc;

use kinx_runtime::{ClassBuilder, Host, HostClass, IntoValue, Obj, Result, Str, This, Value, Vm};
use rustc_hash::FxHashMap;
use zip::read::{ZipArchiveMetadata, ZipFileEntry};
use zip::{CompressionMethod, ZipArchive};

use super::{Archive, Stamp, Zip, extract};
use crate::data::failure::{Failure, Outcome};
use crate::data::listing::class_of;
use crate::data::record::record;
use crate::data::shared::Shared;

/// The compression methods, by the names that scripts use. The crate reads both of the methods
/// that are LZMA, but writes only the one in the container of `xz`.
pub const METHODS: [(&str, CompressionMethod); 5] = [
    ("store", CompressionMethod::STORE),
    ("deflate", CompressionMethod::DEFLATE),
    ("bzip2", CompressionMethod::BZIP2),
    ("lzma", CompressionMethod::XZ),
    ("lzma", CompressionMethod::LZMA),
];

/// The entries of an archive, for reading.
pub struct Index {
    metadata: Arc<ZipArchiveMetadata>,
    positions: FxHashMap<String, usize>,
}

impl Index {
    /// The entry of this name, or else the first whose name differs only in case.
    pub fn find(&self, name: &str) -> Outcome<ZipFileEntry<'_>> {
        let position = self.positions.get(name).or_else(|| {
            let wanted = name.to_lowercase();
            let alike = self.positions.iter().filter(|entry| entry.0.to_lowercase() == wanted);
            alike.map(|entry| entry.1).min()
        });
        Ok(self.metadata.entry(*position.ok_or(Failure::because("there is no such entry"))?)?)
    }
}

impl Archive {
    pub(super) fn open_for_reading(&self) -> Outcome<(File, Rc<Index>)> {
        let file = File::open(&self.path)?;
        let stamp = Stamp::of(&file)?;
        let index = match self.index.take() {
            Some((known, index)) if known == stamp => index,
            _ => {
                let metadata = ZipArchive::new(BufReader::new(&file))?.metadata();
                let positions = entries(&metadata).map(|entry| name_of(&entry)).zip(0..).collect();
                Rc::new(Index { metadata, positions })
            }
        };
        self.index.set(Some((stamp, index.clone())));
        Ok((file, index))
    }
}

pub fn entries(metadata: &ZipArchiveMetadata) -> impl Iterator<Item = ZipFileEntry<'_>> {
    (0..metadata.len()).filter_map(|position| metadata.entry(position).ok())
}

/// Many tools write UTF-8 without setting the flag for it, so a name that is UTF-8 is taken as such.
pub fn name_of(entry: &ZipFileEntry<'_>) -> String {
    let raw = entry.name_raw();
    let name = str::from_utf8(raw).map(Into::into).or_else(|_| entry.name());
    name.unwrap_or_else(|_| String::from_utf8_lossy(raw)).replace('\0', "\u{fffd}")
}

/// What an entry object holds.
struct Entry {
    archive: Rc<Archive>,
    name: String,
}

impl Host for Entry {}

fn entry_class(vm: &mut Vm) -> HostClass {
    let fields =
        ["filename", "size", "compsize", "crc32", "method", "isDirectory", "isEncrypted", "time"];
    ClassBuilder::new(vm, "ZipEntry", &fields)
        .method("extract", |vm: &mut Vm, This(entry): This<Shared<Entry>>, options| {
            extract::to_value(vm, &entry.archive, &entry.name, options)
        })
        .method("extractTo", |vm: &mut Vm, This(entry): This<Shared<Entry>>, path, options| {
            extract::to_file(vm, &entry.archive, &entry.name, path, options)
        })
        .finish()
}

/// The local year, month, day, hour, minute and second at which an entry was last changed.
pub fn time_of(entry: &ZipFileEntry<'_>) -> [i64; 6] {
    let time = entry.last_modified().unwrap_or_default();
    let narrow = [time.month(), time.day(), time.hour(), time.minute(), time.second()];
    let [month, day, hour, minute, second] = narrow.map(i64::from);
    [time.year().into(), month, day, hour, minute, second]
}

fn entry_object(vm: &mut Vm, archive: &Rc<Archive>, entry: &ZipFileEntry<'_>) -> Result<Obj> {
    let name = name_of(entry);
    let method = METHODS.iter().find(|method| method.1 == entry.compression());
    let (units, time) = (["year", "month", "day", "hour", "minute", "second"], time_of(entry));
    let fields = [
        name.as_str().into_value(vm)?,
        vm.wide_int(entry.size().into()),
        vm.wide_int(entry.compressed_size().into()),
        Value::small(entry.crc32().into()),
        method.map_or("unknown", |method| method.0).into_value(vm)?,
        Value::bool(entry.is_dir()),
        Value::bool(entry.encrypted()),
        record::<6>(vm, std::array::from_fn(|at| (units[at], Value::small(time[at]))))?,
    ];
    let class = class_of(vm, entry_class);
    let data = vm.host(Shared(Rc::new(Entry { archive: archive.clone(), name })));
    Ok(class.instance(vm, data.into(), &fields))
}

/// Adds these entries to the end of a Zip's list.
pub(super) fn list(vm: &mut Vm, zip: &Zip, metadata: &ZipArchiveMetadata) -> Outcome {
    for entry in entries(metadata) {
        let entry = entry_object(vm, &zip.archive, &entry)?;
        zip.object.push(vm, entry.into())?;
    }
    Ok(zip.object.set_field(vm, "totalFiles", Value::small(zip.object.len() as i64))?)
}

/// Makes a Zip's list that of its file.
pub(super) fn list_all(vm: &mut Vm, zip: &Zip) -> Outcome {
    let (_, index) = zip.archive.open_for_reading()?;
    zip.object.truncate(0);
    list(vm, zip, &index.metadata)
}

/// `zip.find(name)`
pub(super) fn find(vm: &mut Vm, This(zip): This<Zip>, name: Str) -> Result<Obj> {
    let name = name.to_string_lossy();
    zip.archive.attempt(vm, &format!("find the file({name}) in"), |vm| {
        let (_, index) = zip.archive.open_for_reading()?;
        Ok(entry_object(vm, &zip.archive, &index.find(&name)?)?)
    })
}
