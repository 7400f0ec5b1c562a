//! `CSV` and `TSV`.
//!
//! The dialect gives comments and blank lines as rows, and refuses text after a closing quote. The
//! `csv` and `csv-core` crates skip both kinds of line and never report an error of syntax, so the
//! parser is our own. It takes a line at a time and keeps only the row in progress.

use kinx_runtime::{
    ClassBuilder, Host, Hosted, Obj, Result, Str, Symbol, TableBuilder, This, Throw, Value, Vm,
};

use super::arguments::{FileName, option};
use super::file::{Mode, OpenFile, as_text, legacy};
use crate::class::Class;

const QUOTE: u8 = b'"';
const USUAL_SEPARATORS: &[u8] = b";\t|,";

struct Parser {
    separator: u8,
    /// What messages call the input.
    origin: Option<FileName>,
    callback: Value,
    /// The rows so far, when there is no callback.
    rows: Obj,
    data_key: Symbol,
    line_number: usize,
    /// The row in progress.
    fields: Obj,
    /// The quoted field that the last line left open, and the line where it starts.
    open_field: Option<(Vec<u8>, usize)>,
}

impl Parser {
    fn new(vm: &mut Vm, separator: u8, origin: Option<FileName>, callback: Value) -> Parser {
        let (rows, fields, data_key) = (vm.array(), vm.array(), vm.symbol("data"));
        Parser {
            separator,
            origin,
            callback,
            rows,
            data_key,
            line_number: 0,
            fields,
            open_field: None,
        }
    }

    fn failure(&self, vm: &mut Vm, line: usize, problem: &str) -> Throw {
        let origin = self.origin.map_or("the text".into(), |name| name.0.to_string_lossy());
        vm.throw_runtime(format!("Bad CSV in line {line} of {origin}: {problem}"))
    }

    /// Parses one line, and gives the row that it completes.
    fn parse_line(&mut self, vm: &mut Vm, line: &[u8]) -> Result<Option<Obj>> {
        self.line_number += 1;
        let is_comment = self.open_field.is_none() && line.starts_with(b"#");
        if !is_comment {
            self.parse_fields(vm, line)?;
        }
        if self.open_field.is_some() {
            return Ok(None);
        }
        let row = vm.object();
        let fields = std::mem::replace(&mut self.fields, vm.array());
        row.set(vm, self.data_key, fields.into())?;
        if is_comment {
            let comment = vm.string(line)?;
            row.set_field(vm, "comment", comment)?;
        }
        Ok(Some(row))
    }

    fn parse_fields(&mut self, vm: &mut Vm, mut rest: &[u8]) -> Result<()> {
        loop {
            if self.open_field.is_none() && rest.first() == Some(&QUOTE) {
                (self.open_field, rest) = (Some((Vec::new(), self.line_number)), &rest[1..]);
            }
            let field = if let Some((text, _)) = &mut self.open_field {
                vm.check_size(text.len() + rest.len())?;
                let Some(after) = unquote(rest, text) else {
                    text.push(b'\n');
                    return Ok(());
                };
                let field = vm.string(text)?;
                (self.open_field, rest) = (None, after);
                field
            } else {
                let len = rest.iter().position(|&byte| byte == self.separator);
                let (field, after) = rest.split_at(len.unwrap_or(rest.len()));
                rest = after;
                vm.string(field)?
            };
            self.fields.push(vm, field.into())?;
            match rest {
                [] => return Ok(()),
                [first, after @ ..] if *first == self.separator => rest = after,
                _ => return Err(self.stray_text(vm, rest)),
            }
        }
    }

    fn stray_text(&self, vm: &mut Vm, rest: &[u8]) -> Throw {
        let text = String::from_utf8_lossy(&rest[..rest.len().min(20)]);
        let advice = match rest[0] {
            other if USUAL_SEPARATORS.contains(&other) => {
                format!(
                    "if it is the separator, use new CSV({{ sep: \"{}\" }})",
                    other.escape_ascii()
                )
            }
            _ => "a quote inside a quoted field is written twice".into(),
        };
        self.failure(vm, self.line_number, &format!("{text:?} follows a closing quote; {advice}"))
    }

    fn deliver(&self, vm: &mut Vm, row: Option<Obj>) -> Result<()> {
        match row {
            None => Ok(()),
            Some(row) if self.callback.is_null() => self.rows.push(vm, row.into()),
            Some(row) => vm.call(self.callback, &[row.into()]).map(drop),
        }
    }

    fn finish(&self, vm: &mut Vm) -> Result<Option<Obj>> {
        match self.open_field {
            Some((_, line)) => Err(self.failure(vm, line, "a quote is never closed")),
            None => Ok(self.callback.is_null().then_some(self.rows)),
        }
    }
}

/// Appends quoted text to `field`, and gives what follows the closing quote if there is one.
fn unquote<'a>(mut text: &'a [u8], field: &mut Vec<u8>) -> Option<&'a [u8]> {
    while let Some(index) = memchr::memchr(QUOTE, text) {
        field.extend_from_slice(&text[..index]);
        let Some(rest) = text[index + 1..].strip_prefix(&[QUOTE]) else {
            return Some(&text[index + 1..]);
        };
        field.push(QUOTE);
        text = rest;
    }
    field.extend_from_slice(text);
    None
}

/// What ends the lines of a file that starts with `head`: a line feed, unless the first row ends
/// in a carriage return alone, as spreadsheets on a Mac write it.
fn line_end(head: &[u8]) -> u8 {
    let mut is_quoted = false;
    for (index, &byte) in head.iter().enumerate() {
        is_quoted ^= byte == QUOTE;
        if !is_quoted && matches!(byte, b'\r' | b'\n') {
            let next = head[index..].iter().find(|&&byte| byte != b'\r');
            return if next.is_some_and(|&byte| byte != b'\n') { b'\r' } else { b'\n' };
        }
    }
    b'\n'
}

/// What may yet show that a file was not saved as the script takes it to be.
struct Doubts {
    is_utf8: bool,
    /// The separators that the file may have in place of the default one.
    separators: Vec<u8>,
    rows_seen: usize,
}

impl Doubts {
    /// Warns of the first line that is not UTF-8, and of a header that is one field though it and
    /// the next row hold another separator.
    fn check(&mut self, vm: &mut Vm, parser: &Parser, path: FileName, line: &[u8]) {
        if self.is_utf8 && !line.is_ascii() && str::from_utf8(line).is_err() {
            self.is_utf8 = false;
            legacy::warn_of_encoding(vm, &path, parser.line_number + 1);
        }
        if self.separators.is_empty() || line.is_empty() || line.starts_with(b"#") {
            return;
        }
        self.rows_seen += 1;
        let is_split = self.rows_seen == 1 && line.contains(&parser.separator);
        self.separators.retain(|other| line.contains(other) && !is_split && line[0] != QUOTE);
        if let (2, Some(other)) = (self.rows_seen, self.separators.first()) {
            let (path, other) = (path.display(), other.escape_ascii());
            let warning = format!(
                "Warning: the first row of {path} is one field. If \"{other}\" is its separator, \
                 use new CSV({{ sep: \"{other}\" }})\n"
            );
            vm.streams.write_error(warning.as_bytes());
            self.separators.clear();
        }
    }
}

fn parse_file(
    vm: &mut Vm,
    dialect: Dialect,
    path: FileName,
    callback: Value,
) -> Result<Option<Obj>> {
    let separators = if dialect.is_chosen { Vec::new() } else { USUAL_SEPARATORS.to_vec() };
    let mut doubts = Doubts { is_utf8: true, separators, rows_seen: 0 };
    // The heap owns the file, so that it is closed even if a fiber is abandoned in the callback.
    let file = OpenFile::open(vm, path, Mode::READ)?;
    let file = vm.host(file);
    let mut parser = Parser::new(vm, dialect.separator, Some(path), callback);
    let mut parse_all = || {
        let terminator = file.text_reader(vm)?.look(vm, 1, line_end)?;
        while !file.reader(vm)?.look(vm, 1, <[u8]>::is_empty)? {
            let row = file.reader(vm)?.read_line(vm, terminator, |vm, line| {
                doubts.check(vm, &parser, path, line);
                parser.parse_line(vm, line)
            })?;
            parser.deliver(vm, row)?;
        }
        parser.finish(vm)
    };
    let rows = parse_all();
    file.close(vm).and(rows)
}

fn parse_string(vm: &mut Vm, separator: u8, text: Str, callback: Value) -> Result<Option<Obj>> {
    let mut parser = Parser::new(vm, separator, None, callback);
    let mut start = if text.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
    while start < text.len() {
        vm.poll()?;
        let len = memchr::memchr(b'\n', &text[start..]).unwrap_or(text.len() - start);
        let row = match as_text(&text[start..start + len]) {
            Ok(line) => parser.parse_line(vm, &line)?,
            Err(error) => return Err(vm.throw_runtime(format!("Bad CSV: {error}"))),
        };
        parser.deliver(vm, row)?;
        start += len + 1;
    }
    parser.finish(vm)
}

/// An instance of `CSV`.
#[derive(Clone, Copy)]
struct Dialect {
    separator: u8,
    /// The script has named the separator.
    is_chosen: bool,
}

impl Host for Dialect {}

impl Class for Dialect {
    const NAME: &'static str = "CSV";

    fn define(class: &mut ClassBuilder<'_>) {
        type ThisDialect = This<Hosted<Dialect>>;
        class
            .method(
                "parse",
                |vm: &mut Vm, This(dialect): ThisDialect, path: FileName, callback: Value| {
                    parse_file(vm, *dialect, path, callback)
                },
            )
            .method(
                "parseString",
                |vm: &mut Vm, This(dialect): ThisDialect, text: Str, callback: Value| {
                    parse_string(vm, dialect.separator, text, callback)
                },
            );
    }
}

/// `new CSV({sep})`
fn create<const SEPARATOR: u8>(vm: &mut Vm, options: Option<Obj>) -> Result<Obj> {
    let chosen = option::<Str>(vm, options, "sep")?;
    let separator = match chosen.as_deref() {
        None => SEPARATOR,
        Some(&[byte]) if !matches!(byte, QUOTE | b'\r' | b'\n') => byte,
        Some(_) => return Err(vm.throw_system("`sep` must be one byte, and no quote or line end")),
    };
    Ok(Dialect { separator, is_chosen: chosen.is_some() }.instance(vm, &[]))
}

fn finish_table<const SEPARATOR: u8>(mut table: TableBuilder<'_>) -> Result<Value> {
    table
        .function("create", create::<SEPARATOR>)
        .function("parse", |vm: &mut Vm, path: FileName, callback: Value| {
            parse_file(vm, Dialect { separator: SEPARATOR, is_chosen: false }, path, callback)
        })
        .function("parseString", |vm: &mut Vm, text: Str, callback: Value| {
            parse_string(vm, SEPARATOR, text, callback)
        })
        .finish()
}

pub fn csv_table(vm: &mut Vm) -> Result<Value> {
    finish_table::<b','>(Dialect::table(vm))
}

pub fn tsv_table(vm: &mut Vm) -> Result<Value> {
    finish_table::<b'\t'>(TableBuilder::new(vm, "TSV"))
}
