//! What `kinx/data/parsek.kx` asks about a text at a position, without copying the rest of it.

use kinx_runtime::{Result, Str, TableBuilder, Value, Vm};

use super::record::record;

/// `__parsek`
pub fn create_primitives(vm: &mut Vm) -> Result<Value> {
    TableBuilder::new(vm, "Parsek")
        .function("isAt", |text: Str, at: i64, part: Str| rest(&text, at).starts_with(&part))
        .function("characterAt", character_at)
        .function("letters", |text: Str, at: i64| run(&text, at, |c| c.is_ascii_alphabetic()))
        .function("digits", |text: Str, at: i64| run(&text, at, |c| c.is_ascii_digit()))
        .function("spaces", |text: Str, at: i64| run(&text, at, char::is_whitespace))
        .function("matchAt", crate::collections::match_here)
        .function("locate", locate)
        .finish()
}

fn rest(text: &[u8], at: i64) -> &[u8] {
    text.get(at as usize..).unwrap_or_default()
}

/// The character that `bytes` start with, if they start with UTF-8.
fn first_character(bytes: &[u8]) -> Option<char> {
    bytes[..bytes.len().min(char::MAX_LEN_UTF8)].utf8_chunks().next()?.valid().chars().next()
}

/// One character; one byte where the text is not UTF-8; `""` at the end.
fn character_at(vm: &mut Vm, text: Str, at: i64) -> Result<Str> {
    let rest = rest(&text, at);
    vm.string(&rest[..first_character(rest).map_or(rest.len().min(1), char::len_utf8)])
}

/// How many bytes from `at` on are characters that `belongs` accepts.
fn run(text: &[u8], at: i64, belongs: impl Fn(char) -> bool) -> usize {
    let (rest, mut length) = (rest(text, at), 0);
    while let Some(c) = first_character(&rest[length..]).filter(|&c| belongs(c)) {
        length += c.len_utf8();
    }
    length
}

/// `{offset, line, column}`. The last two count from 1, and the column is in characters.
fn locate(vm: &mut Vm, text: Str, at: i64) -> Result<Value> {
    let before = &text[..text.len() - rest(&text, at).len()];
    let line = memchr::memchr_iter(b'\n', before).count();
    let line_start = memchr::memrchr(b'\n', before).map_or(0, |end| end + 1);
    let column = String::from_utf8_lossy(&before[line_start..]).chars().count();
    let fields = [("offset", before.len()), ("line", line + 1), ("column", column + 1)];
    record(vm, fields.map(|(name, number)| (name, Value::small(number as i64))))
}
