//! The central directory: the list of entries at the end of an archive.
//!
//! An addition overwrites it with the new entries and writes it again behind them. The `zip` crate
//! would parse all of it each time, so we keep its records as bytes, and have the crate write only
//! the new entries. That also lets a failed addition put the archive back as it was.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use rustc_hash::FxHashSet;
use zip::read::ZipArchiveMetadata;
use zip::{ZipArchive, ZipWriter};

use super::entry::{entries, name_of};
use crate::data::failure::{Failure, Outcome};

const RECORD_SIGNATURE: &[u8] = b"PK\x01\x02";
/// The fixed part of a record, and where in it the lengths of its three other parts are.
const RECORD_HEAD: usize = 46;
const RECORD_LENGTHS: [usize; 3] = [28, 30, 32];
const ZIP64_VERSION: u64 = 45;

#[derive(Default)]
pub struct Directory {
    start: u64,
    records: Vec<u8>,
    count: u64,
    comment: Vec<u8>,
    pub names: FxHashSet<String>,
}

impl Directory {
    pub fn read(file: &File) -> Outcome<Directory> {
        let archive = ZipArchive::new(BufReader::new(file))?;
        if archive.offset() != 0 {
            return Err(Failure::because("the file has other data in front of the archive"));
        }
        let mut directory = Directory { comment: archive.comment().to_vec(), ..Self::default() };
        directory.take_in(file, archive.central_directory_start(), &archive.metadata())?;
        Ok(directory)
    }

    /// Adds the records that the file has from `start` on, and moves there.
    fn take_in(&mut self, mut file: &File, start: u64, listed: &ZipArchiveMetadata) -> Outcome {
        let mut tail = Vec::new();
        file.seek(SeekFrom::Start(start))?;
        file.read_to_end(&mut tail)?;
        let mut rest = &tail[..];
        while let Some((record, after)) = record_length(rest).and_then(|n| rest.split_at_checked(n))
        {
            self.records.extend(record);
            self.count += 1;
            rest = after;
        }
        self.start = start;
        self.names.extend(entries(listed).map(|entry| name_of(&entry)));
        Ok(())
    }

    /// Has `write` add entries to the archive: all of them, which it gives, or none.
    pub fn append(
        &mut self,
        mut file: &File,
        write: impl FnOnce(&mut ZipWriter<&File>) -> Outcome,
    ) -> Outcome<Arc<ZipArchiveMetadata>> {
        file.seek(SeekFrom::Start(self.start))?;
        file.set_len(self.start)?;
        let mut writer = ZipWriter::new(file);
        let added = write(&mut writer).and_then(|()| Ok(writer.finish_into_readable()?));
        let added = added.and_then(|added| {
            self.take_in(file, added.central_directory_start(), &added.metadata())?;
            Ok(added.metadata())
        });
        self.write(file)?;
        added
    }

    /// Writes the records and the trailer that points at them, and ends the file there.
    pub fn write(&self, mut file: &File) -> io::Result<()> {
        let (start, size, count) = (self.start, self.records.len() as u64, self.count);
        let mut trailer = Vec::new();
        // A field that is too narrow for its value is all ones, which refers to the Zip64 trailer.
        let mut put = |signature: &[u8], fields: &[(u64, usize)]| {
            trailer.extend(signature);
            for &(value, width) in fields {
                trailer.extend(&value.min(u64::MAX >> (64 - 8 * width)).to_le_bytes()[..width]);
            }
        };
        if count >= u16::MAX.into() || start.max(size) >= u32::MAX.into() {
            put(b"PK\x06\x06", &[(44, 8), (ZIP64_VERSION, 2), (ZIP64_VERSION, 2), (0, 4), (0, 4)]);
            put(b"", &[(count, 8), (count, 8), (size, 8), (start, 8)]);
            put(b"PK\x06\x07", &[(0, 4), (start + size, 8), (1, 4)]);
        }
        put(b"PK\x05\x06", &[(0, 2), (0, 2), (count, 2), (count, 2), (size, 4), (start, 4)]);
        put(b"", &[(self.comment.len() as u64, 2)]);
        trailer.extend(&self.comment);
        file.seek(SeekFrom::Start(start))?;
        file.write_all(&self.records)?;
        file.write_all(&trailer)?;
        file.set_len(start + size + trailer.len() as u64)
    }
}

/// The length of the record that `bytes` start with, if they start with one.
fn record_length(bytes: &[u8]) -> Option<usize> {
    let head = bytes.get(..RECORD_HEAD).filter(|head| head.starts_with(RECORD_SIGNATURE))?;
    let parts = RECORD_LENGTHS.map(|at| usize::from(u16::from_le_bytes([head[at], head[at + 1]])));
    Some(RECORD_HEAD + parts.iter().sum::<usize>())
}
