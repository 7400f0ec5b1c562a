//! The Binary table.

use kinx_runtime::{Bin, Result, Str, TableBuilder, Unpacked, Value, Vm};

use super::span::select;
use super::wrong_type;
use crate::basics;

pub fn table(vm: &mut Vm) -> Result<Value> {
    let mut table = TableBuilder::new(vm, "Binary");
    for name in ["each", "map", "filter", "reject", "reduce", "apply", "println"] {
        table.script(name, "collections/binary", name);
    }
    table
        .script("sort", "collections/sort", "sortBinary")
        .function("toString", to_string)
        .function("join", join)
        .function("reverse", reverse)
        .function("clone", |vm: &mut Vm, binary: Bin| vm.binary(binary.bytes()))
        .function("subBinary", sub_binary)
        .function("shift", |binary: Bin| binary.shift().map(i64::from))
        .function("unshift", unshift)
        .function("pop", |binary: Bin| binary.pop().map(i64::from))
        .function("push", push)
        .function("length", |binary: Bin| binary.len() as i64)
        .finish()
}

/// Calls `add` with the bytes that `value` stands for in `push` and `unshift`.
#[inline]
fn with_bytes(
    vm: &mut Vm,
    method: &str,
    value: Value,
    add: impl FnOnce(&mut Vm, &[u8]) -> Result<()>,
) -> Result<()> {
    let byte = match value.unpack() {
        Unpacked::Null => 0,
        Unpacked::Int(n) => n as u8,
        Unpacked::Double(x) => x as i64 as u8,
        Unpacked::String(text) => text.first().copied().unwrap_or(0),
        Unpacked::Binary(binary) => return add(vm, binary.bytes()),
        _ => {
            let wanted = "a number of 64 bits, a string or a binary";
            return Err(vm.throw_system(wrong_type(method, wanted, value)));
        }
    };
    add(vm, &[byte])
}

/// `binary.push(value)`
fn push(vm: &mut Vm, binary: Bin, value: Value) -> Result<Bin> {
    with_bytes(vm, "Binary.push", value, |vm, bytes| binary.extend(vm, bytes)).map(|()| binary)
}

/// `binary.unshift(value)`
fn unshift(vm: &mut Vm, binary: Bin, value: Value) -> Result<Bin> {
    with_bytes(vm, "Binary.unshift", value, |vm, bytes| binary.prepend(vm, bytes)).map(|()| binary)
}

/// `binary.subBinary(start, count)`
fn sub_binary(vm: &mut Vm, binary: Bin, start: Option<i64>, count: Option<i64>) -> Result<Bin> {
    let span = select(vm, "Binary.subBinary", binary.len(), start, count)?;
    vm.binary(&binary.bytes()[span])
}

/// `binary.reverse()`
fn reverse(vm: &mut Vm, binary: Bin) -> Result<Bin> {
    vm.binary(&binary.bytes().iter().rev().copied().collect::<Vec<_>>())
}

/// `binary.join(separator, format)`
fn join(vm: &mut Vm, binary: Bin, separator: Option<Str>, format: Option<Str>) -> Result<Str> {
    let separator = separator.as_deref().unwrap_or_default();
    vm.build_string(|vm, out| write_joined(vm, out, binary, separator, format))
}

/// `binary.toString(separator, format)`
fn to_string(vm: &mut Vm, binary: Bin, separator: Option<Str>, format: Option<Str>) -> Result<Str> {
    vm.build_string(|vm, out| {
        out.push(b'<');
        write_joined(vm, out, binary, separator.as_deref().unwrap_or(b", "), format)?;
        out.push(b'>');
        Ok(())
    })
}

fn write_joined(
    vm: &mut Vm,
    out: &mut Vec<u8>,
    binary: Bin,
    separator: &[u8],
    format: Option<Str>,
) -> Result<()> {
    let format = format.as_deref().unwrap_or(b"0x%02x");
    for (index, &byte) in binary.bytes().iter().enumerate() {
        if index > 0 {
            out.extend_from_slice(separator);
        }
        basics::format_values(vm, out, format, &[Value::small(byte.into())])?;
        vm.check_size(out.len())?;
    }
    Ok(())
}
