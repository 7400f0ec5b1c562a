//! The text of a program, and the way from a position in it to a file and a line.
//!
//! Files lie end to end in one buffer, each followed by one extra line break so that the position
//! of its end belongs to it. A file that is pasted twice is there twice.

use std::ops::Range;

use crate::decode::decode_into;
use crate::tree::Pos;

/// The bytes from `start` up to `end`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: Pos,
    pub end: Pos,
}

impl Span {
    /// [`SourceMap::add`] keeps every offset within 32 bits.
    pub(crate) fn new(start: usize, end: usize) -> Self {
        Span { start: Pos(start as u32), end: Pos(end as u32) }
    }
}

/// A place as it is shown to the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location<'a> {
    pub file: &'a str,
    pub line: u32,
}

/// Every file of a program.
#[derive(Debug, Default)]
pub struct SourceMap {
    text: Vec<u8>,
    line_breaks: Vec<u32>,
    files: Vec<File>,
}

#[derive(Debug)]
struct File {
    is_library: bool,
    /// In text order. The first starts the file; each `#line` adds one.
    numberings: Vec<Numbering>,
}

#[derive(Debug)]
struct Numbering {
    start: Pos,
    name: String,
    first_line: u32,
}

impl SourceMap {
    /// The most source that one program may have, in bytes.
    pub(crate) const MAX_BYTES: usize = 1 << 30;

    /// Decodes and appends a file, and gives its place. A file that does not fit is added empty.
    pub(crate) fn add(
        &mut self,
        name: &str,
        source: &[u8],
        is_library: bool,
    ) -> Option<Range<usize>> {
        let start = self.text.len();
        let fits = start + source.len() <= Self::MAX_BYTES;
        if fits {
            decode_into(source, &mut self.text);
        }
        let end = self.text.len();
        self.text.push(b'\n');
        let breaks = memchr::memchr_iter(b'\n', &self.text[start..]);
        self.line_breaks.extend(breaks.map(|at| (start + at) as u32));
        let first = Numbering { start: Pos(start as u32), name: name.to_owned(), first_line: 1 };
        self.files.push(File { is_library, numberings: vec![first] });
        fits.then_some(start..end)
    }

    /// Obeys a `#line` directive that stands just before `start`.
    pub(crate) fn renumber(&mut self, start: Pos, first_line: u32, name: Option<String>) {
        let name = name.unwrap_or_else(|| self.locate(start).file.to_owned());
        let file = self.file_index(start);
        self.files[file].numberings.push(Numbering { start, name, first_line });
    }

    /// The decoded text of all files, which a [`Pos`] indexes.
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// The file and line of `pos`, as `#line` directives have them.
    pub fn locate(&self, pos: Pos) -> Location<'_> {
        let numberings = &self.files[self.file_index(pos)].numberings;
        let numbering = &numberings[numberings.partition_point(|n| n.start <= pos) - 1];
        let lines_between = self.line_index(pos) - self.line_index(numbering.start);
        let line = numbering.first_line.saturating_add(lines_between as u32);
        Location { file: &numbering.name, line }
    }

    /// The line that holds `pos`, without its line break.
    pub fn line_span(&self, pos: Pos) -> Span {
        let line = self.line_index(pos);
        let start = line.checked_sub(1).map_or(0, |previous| self.line_breaks[previous] + 1);
        let end = self.line_breaks.get(line).copied().unwrap_or(start);
        Span { start: Pos(start), end: Pos(end) }
    }

    pub(crate) fn is_library(&self, pos: Pos) -> bool {
        self.files[self.file_index(pos)].is_library
    }

    fn file_index(&self, pos: Pos) -> usize {
        self.files.partition_point(|file| file.numberings[0].start <= pos) - 1
    }

    fn line_index(&self, pos: Pos) -> usize {
        self.line_breaks.partition_point(|&at| at < pos.0)
    }
}
