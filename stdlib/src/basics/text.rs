//! Values as text: what `print` writes, and what an array's `toString` makes of each element.
//!
//! An object's own `toString` may change the data that is being written, so lists are read by
//! index, and never through a slice that outlives one element.

use kinx_runtime::short::{put, put_between};
use kinx_runtime::{Obj, Result, Str, Symbol, Unpacked, Value, Vm, write_number};

use super::format::write_format;
use super::json::write_object_as_printed;

/// How deeply arrays may nest. It is also what stops a cycle.
const MAX_DEPTH: usize = 100;

/// Appends what `print` writes for `value`.
pub fn write_printed(vm: &mut Vm, out: &mut Vec<u8>, value: Value) -> Result<()> {
    let mut value = value;
    for _ in 0..MAX_DEPTH {
        match value.unpack() {
            Unpacked::Null | Unpacked::Opaque => {}
            Unpacked::String(text) => append(vm, out, &text)?,
            Unpacked::Function(closure) => {
                out.extend_from_slice(format!("<func:{:#x}>", closure.address()).as_bytes());
            }
            Unpacked::Binary(binary) => write_binary(vm, out, binary.bytes())?,
            Unpacked::Object(object) if write_format(vm, out, object)? => {}
            Unpacked::Object(_) => {
                value = vm.call_method(value, Symbol::TO_STRING, &[])?;
                continue;
            }
            Unpacked::Int(_) | Unpacked::Big(_) | Unpacked::Double(_) => {
                write_number(out, value);
            }
        }
        return Ok(());
    }
    Err(vm.throw_runtime("toString keeps giving an object in place of text"))
}

/// Appends `value` as it stands among the elements in an array's `toString`.
pub fn write_element(vm: &mut Vm, out: &mut Vec<u8>, value: Value) -> Result<()> {
    write_nested(vm, out, value, 0)
}

/// `Array.toString(object)`. It passes over the object's own `toString`, which may be its caller.
pub fn to_string(vm: &mut Vm, object: Obj) -> Result<Str> {
    vm.build_string(|vm, out| match write_format(vm, out, object)? {
        true => Ok(()),
        false => write_structure(vm, out, object, 0),
    })
}

fn write_nested(vm: &mut Vm, out: &mut Vec<u8>, value: Value, depth: usize) -> Result<()> {
    match value.unpack() {
        Unpacked::Null => out.extend_from_slice(b"null"),
        Unpacked::Function(_) => {}
        Unpacked::String(text) => write_quoted(out, &text),
        Unpacked::Object(object) if vm.own_method(object, Symbol::TO_STRING).is_none() => {
            write_structure(vm, out, object, depth)?;
        }
        Unpacked::Object(object) if object.has(vm, Symbol::IS_FORMATTER) => {
            let mut text = Vec::new();
            write_printed(vm, &mut text, value)?;
            write_quoted(out, &text);
        }
        _ => write_printed(vm, out, value)?,
    }
    vm.check_size(out.len())
}

fn write_structure(vm: &mut Vm, out: &mut Vec<u8>, object: Obj, depth: usize) -> Result<()> {
    if object.is_empty() {
        let Some(class) = object.get(vm, Symbol::CLASS_NAME).and_then(Value::as_string) else {
            return write_object_as_printed(vm, out, object);
        };
        let (class, id) = (class.to_string_lossy(), object.address());
        return append(vm, out, format!("<instance(class {class}:{id:x})>").as_bytes());
    }
    if depth > MAX_DEPTH {
        let message =
            format!("toString needs arrays nested at most {MAX_DEPTH} deep, and no cycle");
        return Err(vm.throw_runtime(message));
    }
    vm.poll()?;
    out.push(b'[');
    for index in 0..object.len() {
        if index > 0 {
            out.extend_from_slice(b", ");
        }
        write_nested(vm, out, object.at(index), depth + 1)?;
    }
    out.push(b']');
    Ok(())
}

fn write_binary(vm: &mut Vm, out: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    vm.check_size(out.len() + bytes.len() * b"0x00, ".len())?;
    out.push(b'<');
    for (index, &byte) in bytes.iter().enumerate() {
        out.extend_from_slice(if index == 0 { b"0x" } else { b", 0x" });
        out.extend_from_slice(&hex_pair(byte));
    }
    out.push(b'>');
    Ok(())
}

/// Appends `bytes`, unless that would make more than a string can hold.
#[inline]
pub(super) fn append(vm: &mut Vm, out: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    vm.check_size(out.len() + bytes.len())?;
    put(out, bytes);
    Ok(())
}

fn hex_pair(byte: u8) -> [u8; 2] {
    [byte >> 4, byte & 0xf].map(|digit| b"0123456789abcdef"[usize::from(digit)])
}

/// Appends `text.quote()`.
pub fn write_quoted(out: &mut Vec<u8>, text: &[u8]) {
    write_escaped(out, text, b"\\x");
}

/// Appends `text` in double quotes. A control byte with no letter of its own becomes `hex_prefix`
/// and two digits.
#[inline(always)]
pub(super) fn write_escaped(out: &mut Vec<u8>, text: &[u8], hex_prefix: &[u8]) {
    match plain_length(text) == text.len() {
        true => put_between(out, b'"', 1, text, 1),
        false => write_with_escapes(out, text, hex_prefix),
    }
}

fn write_with_escapes(out: &mut Vec<u8>, mut text: &[u8], hex_prefix: &[u8]) {
    out.push(b'"');
    loop {
        let (plain, rest) = text.split_at(plain_length(text));
        put(out, plain);
        let Some((&byte, rest)) = rest.split_first() else { return out.push(b'"') };
        match byte {
            b'"' | b'\\' => out.extend_from_slice(&[b'\\', byte]),
            b'\n' => out.extend_from_slice(b"\\n"),
            b'\t' => out.extend_from_slice(b"\\t"),
            b'\r' => out.extend_from_slice(b"\\r"),
            _ => out.extend(hex_prefix.iter().chain(&hex_pair(byte))),
        }
        text = rest;
    }
}

/// How many bytes come before the first quote, backslash or control byte.
#[inline(always)]
pub(super) fn plain_length(text: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 0xff;
    // Sets the top bit of the first byte that is below `limit`; later bytes may be set wrongly.
    let below = |word: u64, limit: u64| word.wrapping_sub(ONES * limit) & !word & (ONES << 7);
    // How many of the eight bytes of a word come first.
    let count = |word: u64| {
        let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        (below(word, 0x20) | equal(b'"') | equal(b'\\')).trailing_zeros() as usize / 8
    };
    let (words, tail) = text.as_chunks::<8>();
    for (index, &word) in words.iter().enumerate() {
        if let plain @ ..8 = count(u64::from_le_bytes(word)) {
            return index * 8 + plain;
        }
    }
    // The zeros above the tail count as control bytes.
    words.len() * 8 + count(word_of(tail))
}

/// Fewer than eight bytes as a little-endian number.
#[inline(always)]
fn word_of(bytes: &[u8]) -> u64 {
    let byte = |index: usize| u64::from(bytes[index]) << (8 * index);
    match (bytes.first_chunk(), bytes.last_chunk(), bytes.len()) {
        (Some(&low), Some(&high), len) => {
            u64::from(u32::from_le_bytes(low))
                | u64::from(u32::from_le_bytes(high)) << (8 * (len - 4))
        }
        (.., 0) => 0,
        (.., len) => byte(0) | byte(len / 2) | byte(len - 1),
    }
}

#[cfg(test)]
mod tests {
    use super::plain_length;

    #[test]
    fn every_byte_is_judged_alike_at_every_position() {
        for byte in 0..=u8::MAX {
            for position in 0..19 {
                let mut text = *b" !#[]\x7f\x80\xff !#[]\x7f\x80\xffabc";
                text[position] = byte;
                let is_special = byte < 0x20 || byte == b'"' || byte == b'\\';
                assert_eq!(plain_length(&text), if is_special { position } else { text.len() });
            }
        }
    }
}
