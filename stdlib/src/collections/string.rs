//! The String table, and its functions that treat a string as plain bytes.

use std::ops::Range;

use kinx_runtime::{Args, Result, Str, TableBuilder, Value, Vm};

use super::span::{clip, select};
use super::{characters, regex, search, string_buffer};
use crate::basics;

#[rustfmt::skip]
const COLOUR_METHODS: [&str; 13] = [
    "black", "red", "green", "yellow", "blue", "magenta", "cyan", "white",
    "bold", "italic", "underline", "blink", "reverse",
];

pub fn table(vm: &mut Vm) -> Result<Value> {
    let buffer = string_buffer::table(vm)?;
    let mut table = TableBuilder::new(vm, "String");
    for name in COLOUR_METHODS {
        table.script(name, "collections/colours", name);
    }
    table
        .constant("Buffer", buffer)
        .script("each", "collections/string", "each")
        .script("apply", "collections/string", "apply")
        .function("eval", |vm: &mut Vm, code: Str, args: Args| basics::eval(vm, code, &args))
        .function("quote", quote)
        .function("escapeHtml", escape_html)
        .function("toInt", to_int)
        .function("parseInt", to_int)
        .function("toDouble", to_double)
        .function("parseDouble", to_double)
        .function("isIntegerString", is_integer_string)
        .function("next", next)
        .function("parentPath", parent_path)
        .function("filename", filename)
        .function("stem", stem)
        .function("extension", extension)
        .function("utf8Length", characters::count)
        .function("splitUtf8String", characters::split)
        .function("splitUtf8Object", characters::describe_all)
        .function("eastAsianWidth", characters::width)
        .function("eastAsianWidthType", characters::width_type)
        .function("getStringFromCode", characters::from_code)
        .function("toUpper", to_upper)
        .function("toLower", to_lower)
        .function("trim", trim::<true, true>)
        .function("trimLeft", trim::<true, false>)
        .function("trimRight", trim::<false, true>)
        .function("findFirstOf", search::find_first::<true>)
        .function("findFirstNotOf", search::find_first::<false>)
        .function("findLastOf", search::find_last::<true>)
        .function("findLastNotOf", search::find_last::<false>)
        .function("startsWith", |text: Str, prefix: Str| text.starts_with(&prefix))
        .function("endsWith", |text: Str, suffix: Str| text.ends_with(&suffix))
        .function("find", search::find)
        .function("split", search::split)
        .function("replace", search::replace)
        .function("match", regex::match_strings)
        .function("slice", slice)
        .function("subString", sub_string)
        .function("length", |text: Str| text.len() as i64)
        .finish()
}

/// `text.subString(start, count)`
fn sub_string(vm: &mut Vm, text: Str, start: Option<i64>, count: Option<i64>) -> Result<Str> {
    let span = select(vm, "String.subString", text.len(), start, count)?;
    vm.substring(text, span)
}

/// `text.slice(start, end)`, where a negative position counts from the back.
fn slice(vm: &mut Vm, text: Str, start: Option<i64>, end: Option<i64>) -> Result<Str> {
    let len = text.len();
    let place = |at: i64| clip(if at < 0 { at + len as i64 } else { at }, len);
    vm.substring(text, start.map_or(0, place)..end.map_or(len, place))
}

/// `text.toUpper([start,] end)`
fn to_upper(vm: &mut Vm, text: Str, first: Option<i64>, second: Option<i64>) -> Result<Str> {
    change_case(vm, text, (first, second), <[u8]>::make_ascii_uppercase)
}

/// `text.toLower([start,] end)`
fn to_lower(vm: &mut Vm, text: Str, first: Option<i64>, second: Option<i64>) -> Result<Str> {
    change_case(vm, text, (first, second), <[u8]>::make_ascii_lowercase)
}

fn change_case(
    vm: &mut Vm,
    text: Str,
    arguments: (Option<i64>, Option<i64>),
    change: impl Fn(&mut [u8]),
) -> Result<Str> {
    let (start, end) = match arguments {
        (end, None) => (0, end.unwrap_or(i64::MAX)),
        (start, Some(end)) => (start.unwrap_or(0), end),
    };
    let end = clip(end, text.len());
    vm.edited_string(&text, |bytes| change(&mut bytes[clip(start, end)..end]))
}

/// `text.trim(padding)`, `trimLeft` and `trimRight`
fn trim<const LEFT: bool, const RIGHT: bool>(
    vm: &mut Vm,
    text: Str,
    padding: Option<Str>,
) -> Result<Str> {
    let padding = padding.and_then(|padding| padding.first().copied());
    let is_padding = |byte: &&u8| match padding {
        Some(padding) => **byte == padding,
        None => matches!(byte, b' ' | b'\t'..=b'\r'),
    };
    let front = if LEFT { text.iter().take_while(is_padding).count() } else { 0 };
    let back = if RIGHT { text[front..].iter().rev().take_while(is_padding).count() } else { 0 };
    if front + back == 0 { Ok(text) } else { vm.substring(text, front..text.len() - back) }
}

/// `text.quote()`
fn quote(vm: &mut Vm, text: Str) -> Result<Str> {
    vm.build_string(|_, out| {
        basics::write_quoted(out, &text);
        Ok(())
    })
}

/// `text.escapeHtml()`
fn escape_html(vm: &mut Vm, text: Str) -> Result<Str> {
    vm.build_string(|vm, out| {
        for &byte in &*text {
            match byte {
                b'&' => out.extend_from_slice(b"&amp;"),
                b'"' => out.extend_from_slice(b"&quot;"),
                b'<' => out.extend_from_slice(b"&lt;"),
                b'>' => out.extend_from_slice(b"&gt;"),
                _ => out.push(byte),
            }
            vm.check_size(out.len())?;
        }
        Ok(())
    })
}

/// `text.toInt(radix)`
fn to_int(vm: &mut Vm, text: Str, radix: Option<i64>) -> Result<Value> {
    basics::parse_int(vm, text.into(), radix)
}

/// `text.toDouble()`
fn to_double(text: Str) -> f64 {
    basics::parse_double(&text)
}

/// `text.isIntegerString(radix)`
fn is_integer_string(vm: &mut Vm, text: Str, radix: Option<i64>) -> Result<bool> {
    let hex = strip_mark(&text, b"0x", b"h");
    let binary = strip_mark(&text, b"0b", b"b");
    let (digits, radix) = match (radix, hex, binary) {
        (None | Some(16), Some(digits), _) => (digits, 16),
        (None | Some(2), _, Some(digits)) => (digits, 2),
        (None, ..) => (&*text, if text.starts_with(b"0") { 8 } else { 10 }),
        (Some(radix @ (2 | 8 | 10 | 16)), ..) => (&*text, radix as u32),
        (Some(radix), ..) => {
            return Err(vm.throw_runtime(format!(
                "String.isIntegerString needs a radix of 2, 8, 10 or 16, but was given {radix}"
            )));
        }
    };
    let mut digits = digits.iter().filter(|&&byte| byte != b'_').peekable();
    Ok(digits.peek().is_some() && digits.all(|&byte| char::from(byte).is_digit(radix)))
}

/// `text` without the prefix, or else the suffix, that marks its radix.
fn strip_mark<'a>(text: &'a [u8], prefix: &[u8], suffix: &[u8]) -> Option<&'a [u8]> {
    let after_prefix = text.get(..prefix.len()).filter(|start| start.eq_ignore_ascii_case(prefix));
    match after_prefix {
        Some(_) if text.len() > prefix.len() => Some(&text[prefix.len()..]),
        _ => text.strip_suffix(suffix),
    }
}

/// `text.next()`
fn next(vm: &mut Vm, text: Str) -> Result<Str> {
    vm.build_string(|_, out| {
        out.extend_from_slice(&text);
        count_up(out);
        Ok(())
    })
}

fn count_up(text: &mut Vec<u8>) {
    let mut carry = None;
    for (index, byte) in text.iter_mut().enumerate().rev() {
        let (wrapped, carried) = match *byte {
            b'9' => (b'0', b'1'),
            b'z' => (b'a', b'a'),
            b'Z' => (b'A', b'A'),
            other if other.is_ascii_alphanumeric() => return *byte += 1,
            _ => continue,
        };
        *byte = wrapped;
        carry = Some((index, carried));
    }
    match carry {
        Some((index, byte)) => text.insert(index, byte),
        // A string cannot hold a zero byte, so 255 wraps to 1.
        None => text.iter_mut().for_each(|byte| *byte = byte.wrapping_add(1).max(1)),
    }
}

/// Where the stem of `path` lies: the file name starts with it, and the extension follows it.
fn stem_span(path: &[u8]) -> Range<usize> {
    let start = memchr::memrchr2(b'/', b'\\', path).map_or(0, |slash| slash + 1);
    start..memchr::memrchr(b'.', &path[start..]).map_or(path.len(), |dot| start + dot)
}

/// `path.parentPath()`
fn parent_path(vm: &mut Vm, path: Str) -> Result<Str> {
    vm.substring(path, 0..stem_span(&path).start.saturating_sub(1))
}

/// `path.filename()`
fn filename(vm: &mut Vm, path: Str) -> Result<Str> {
    vm.substring(path, stem_span(&path).start..path.len())
}

/// `path.stem()`
fn stem(vm: &mut Vm, path: Str) -> Result<Str> {
    vm.substring(path, stem_span(&path))
}

/// `path.extension()`
fn extension(vm: &mut Vm, path: Str) -> Result<Str> {
    vm.substring(path, stem_span(&path).end..path.len())
}
