//! `using` and `#line`: the two things that change where tokens come from.

use std::borrow::Cow;
use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::Lexer;
use super::lexeme::{Lexeme, Match};
use crate::diagnostic::Diagnostic;
use crate::source::{SourceMap, Span};
use crate::tree::Pos;

/// Stops files that each paste the next one twice from growing without bound.
const MAX_PASTED_FILES: usize = 10_000;

/// A file that is being read.
pub struct OpenFile {
    pub at: usize,
    pub end: usize,
    origin: Origin,
}

#[derive(PartialEq)]
pub enum Origin {
    Disk(PathBuf),
    Library(String),
}

/// A file that `using` names, and its bytes.
type Found = (Origin, Cow<'static, [u8]>);

impl OpenFile {
    pub fn new(origin: Origin, place: Range<usize>) -> Self {
        OpenFile { at: place.start, end: place.end, origin }
    }
}

impl Origin {
    fn is_same_file(&self, other: &Origin) -> bool {
        match (self, other) {
            (Origin::Disk(a), Origin::Disk(b)) if a.file_name() == b.file_name() => {
                a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
            }
            _ => self == other,
        }
    }
}

pub fn too_much_source(span: Span) -> Diagnostic {
    let megabytes = SourceMap::MAX_BYTES >> 20;
    let limits = format!("{megabytes} MB or {MAX_PASTED_FILES} files");
    Diagnostic::error(span, format!("The program is larger than {limits}"))
}

impl Lexer<'_> {
    /// Reads the rest of a `using` statement, and goes on in the file that it names.
    pub(super) fn using(&mut self, start: usize) -> Result<(), Box<Diagnostic>> {
        let is_optional = self.eat(b'?');
        let mut parts = Vec::new();
        while parts.is_empty() || self.eat(b'.') {
            let part = self.expect(Lexeme::Word)?;
            parts.push(String::from_utf8_lossy(self.spelling(part)).into_owned());
        }
        let span = Span::new(start, self.expect(Lexeme::Byte(b';'))?.end);
        let name = parts.join("/");
        let fail = |message| Box::new(Diagnostic::error(span, message));
        let Some((origin, source)) = self.find_file(&name).map_err(fail)? else {
            if !is_optional {
                self.lexed.errors.push(*fail(format!("Library file not found({name})")));
            }
            return Ok(());
        };
        if self.is_open(&origin) {
            return Err(fail(format!("Library file({name}) is used inside itself")));
        }
        let place = match &origin {
            Origin::Disk(path) => self.lexed.sources.add(&path.to_string_lossy(), &source, false),
            Origin::Library(name) => self.lexed.sources.add(&format!("{name}.kx"), &source, true),
        };
        self.pasted_files += 1;
        let place = place.filter(|_| self.pasted_files <= MAX_PASTED_FILES);
        let pasted = OpenFile::new(origin, place.ok_or_else(|| too_much_source(span))?);
        self.suspended.push(std::mem::replace(&mut self.file, pasted));
        Ok(())
    }

    fn find_file(&self, name: &str) -> Result<Option<Found>, String> {
        let in_library = || {
            let source = (self.options.library_source)(name)?;
            Some((Origin::Library(name.to_owned()), Cow::Borrowed(source.as_bytes())))
        };
        let Origin::Disk(current) = &self.file.origin else { return Ok(in_library()) };
        let path = current.parent().unwrap_or(Path::new("")).join(format!("{name}.kx"));
        match std::fs::read(&path) {
            Ok(source) => {
                let origin = Origin::Disk(path);
                // A script named after a library file means the library's, not itself.
                let instead = self.is_open(&origin).then(in_library).flatten();
                Ok(instead.or(Some((origin, Cow::Owned(source)))))
            }
            Err(error) => match (in_library(), error.kind()) {
                (Some(found), _) => Ok(Some(found)),
                (None, ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
                (None, _) => Err(format!("Can not read the library file({name}): {error}")),
            },
        }
    }

    fn is_open(&self, origin: &Origin) -> bool {
        self.suspended.iter().chain([&self.file]).any(|file| file.origin.is_same_file(origin))
    }

    /// Obeys a `#` comment if it has the form `#line N` or `#line N "file"`.
    pub(super) fn hash_comment(&mut self, comment: Match) {
        let Some(rest @ [b' ' | b'\t', ..]) = self.spelling(comment).strip_prefix(b"#line") else {
            return;
        };
        let rest = String::from_utf8_lossy(rest);
        let (number, name) = rest.split_once('"').unwrap_or((&rest, ""));
        let name = name.rsplit_once('"').map(|(name, _)| name.to_owned());
        if let Ok(line) = number.trim().parse() {
            self.lexed.sources.renumber(Pos(comment.end as u32), line, name);
        }
    }
}
