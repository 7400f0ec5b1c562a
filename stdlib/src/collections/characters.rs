//! A string as UTF-8 characters.
//!
//! A byte that starts no whole sequence is a character by itself, so the characters of any string
//! join up to that string again.

use std::ops::Range;

use kinx_runtime::{Obj, Result, Str, Value, Vm};

use super::wrong_type;
use crate::basics;

/// The size of the character that `bytes` starts with; 1 if there is none.
#[inline]
pub fn first_len(bytes: &[u8]) -> usize {
    let Some(lead @ 0xc0..=0xf7) = bytes.first() else { return 1 };
    let len = lead.leading_ones() as usize;
    let is_continuation = |byte: &u8| byte & 0xc0 == 0x80;
    if bytes.get(1..len).is_some_and(|tail| tail.iter().all(is_continuation)) { len } else { 1 }
}

/// Where each character of `text` lies.
pub fn spans(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let span_at = |at: usize| (at < text.len()).then(|| at..at + first_len(&text[at..]));
    std::iter::successors(span_at(0), move |previous| span_at(previous.end))
}

/// The character that starts at a byte offset.
pub fn character_at(vm: &mut Vm, text: Str, offset: i64) -> Result<Str> {
    let start = super::span::clip(offset, text.len());
    vm.substring(text, start..start + first_len(&text[start..]))
}

/// `text.utf8Length()`
pub fn count(vm: &mut Vm, text: Str) -> Result<usize> {
    if text.is_ascii() {
        return Ok(text.len());
    }
    spans(&text).try_fold(0, |count, Range { start, .. }| match text[start] {
        0x80..0xc0 | 0xf8.. => Err(vm.throw_system(format!(
            "String.utf8Length needs UTF-8, but the byte at {start} starts no character"
        ))),
        _ => Ok(count + 1),
    })
}

/// `text.splitUtf8String()`
pub fn split(vm: &mut Vm, text: Str) -> Result<Obj> {
    if text.is_ascii() {
        let characters = super::reserved(vm, text.len() as i64)?;
        for &byte in &*text {
            let character = vm.byte_string(byte);
            characters.push(vm, character.into())?;
        }
        return Ok(characters);
    }
    let characters = super::reserved(vm, spans(&text).count() as i64)?;
    for span in spans(&text) {
        let character = vm.string(&text[span])?;
        characters.push(vm, character.into())?;
    }
    Ok(characters)
}

/// The code point that `bytes` starts with: U+FFFD for bad UTF-8, and 0 for nothing.
fn first_code(bytes: &[u8]) -> u32 {
    let Some(character) = bytes.get(..first_len(bytes)) else { return 0 };
    String::from_utf8_lossy(character).chars().next().map_or(0, u32::from)
}

/// `text.splitUtf8Object()`
pub fn describe_all(vm: &mut Vm, text: Str) -> Result<Obj> {
    let descriptions = vm.array();
    for span in spans(&text) {
        let (character, description) = (vm.string(&text[span])?, vm.object());
        let code = first_code(&character);
        let fields = [
            ("str", character.into()),
            ("bytes", Value::small(character.len() as i64)),
            ("unicode", Value::small(code.into())),
            ("codepoint", vm.string(format!("U+{code:04X}"))?.into()),
            ("type", vm.string(basics::east_asian_width_type(code))?.into()),
            ("width", Value::small(basics::east_asian_width(code) as i64)),
        ];
        fields.into_iter().try_for_each(|(name, value)| description.set_field(vm, name, value))?;
        descriptions.push(vm, description.into())?;
    }
    Ok(descriptions)
}

/// The first character of a string, or a code point given as an integer.
fn code_of(vm: &mut Vm, method: &str, value: Value) -> Result<u32> {
    let code = value.as_int().and_then(|code| u32::try_from(code).ok());
    code.or_else(|| value.as_string().map(|text| first_code(&text)))
        .ok_or_else(|| vm.throw_system(wrong_type(method, "a string or a code point", value)))
}

/// `text.eastAsianWidth()`
pub fn width(vm: &mut Vm, character: Value) -> Result<usize> {
    code_of(vm, "String.eastAsianWidth", character).map(basics::east_asian_width)
}

/// `text.eastAsianWidthType()`
pub fn width_type(vm: &mut Vm, character: Value) -> Result<&'static str> {
    code_of(vm, "String.eastAsianWidthType", character).map(basics::east_asian_width_type)
}

/// `String.getStringFromCode([code])`, or of a surrogate pair.
pub fn from_code(vm: &mut Vm, codes: Obj) -> Result<Str> {
    let code_at = |index| codes.at(index).as_int().and_then(|code| u32::try_from(code).ok());
    let code = match (code_at(0), code_at(1)) {
        (Some(high @ 0xd800..0xdc00), Some(low @ 0xdc00..0xe000)) => {
            Some(0x10000 + ((high - 0xd800) << 10) + (low - 0xdc00))
        }
        (code, _) => code,
    };
    match code.and_then(char::from_u32) {
        Some('\0') => vm.string(""),
        Some(character) => vm.string(character.encode_utf8(&mut [0; 4])),
        None => Err(vm.throw_system(
            "String.getStringFromCode needs an array of a code point or a surrogate pair",
        )),
    }
}
