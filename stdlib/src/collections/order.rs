//! Sorting without a comparison function, and shuffling.
//!
//! Equal integers, doubles or strings cannot be told apart, so any algorithm gives them the order
//! that Kinx promises among ties. Every other sort is in `kinx/collections/sort.kx`.

use std::cmp::Ordering;

use kinx_runtime::{Bin, Obj, Result, Str, Value, Vm};

use super::array::copy_of;

/// A sorted copy of `list`, if its elements are all integers, all doubles or all strings.
pub fn sort_alike(vm: &mut Vm, list: Obj) -> Result<Option<Obj>> {
    if list.items().iter().all(|element| element.as_small().is_some()) {
        let mut integers = list.items().to_vec();
        // The tag is in the low bit, so the words are in the order of the integers.
        integers.sort_unstable_by_key(|integer| integer.bits() as i64);
        return vm.array_of(&integers).map(Some);
    }
    let by_double = |element: Value| element.as_double().map(double_key);
    let by_prefix = |element: Value| element.as_string().map(prefix_key);
    let by_text = |a: Value, b: Value| a.as_string().as_deref().cmp(&b.as_string().as_deref());
    sorted(list, by_double, |_, _| Ordering::Equal)
        .or_else(|| sorted(list, by_prefix, by_text))
        .map(|entries| copy_of(vm, list, entries.iter().map(|entry| &entry.1)))
        .transpose()
}

/// The elements in the order of their keys, and then of `break_tie`, if each has a key.
fn sorted(
    list: Obj,
    key: impl Fn(Value) -> Option<u64>,
    break_tie: impl Fn(Value, Value) -> Ordering,
) -> Option<Vec<(u64, Value)>> {
    let entries = list.items().iter().map(|&element| Some((key(element)?, element)));
    let mut entries: Vec<_> = entries.collect::<Option<_>>()?;
    entries.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| break_tie(a.1, b.1)));
    Some(entries)
}

/// A number that sorts as `x` does, with every NaN last.
fn double_key(x: f64) -> u64 {
    match x {
        _ if x.is_nan() => u64::MAX,
        _ if x.is_sign_negative() => !x.to_bits(),
        _ => x.to_bits() | 1 << 63,
    }
}

/// The first eight bytes as a number, which settles most comparisons without touching the text.
fn prefix_key(text: Str) -> u64 {
    (0..8).fold(0, |key, index| key << 8 | u64::from(text.get(index).copied().unwrap_or(0)))
}

/// A sorted copy of `binary`.
pub fn sort_bytes(vm: &mut Vm, binary: Bin) -> Result<Bin> {
    let mut counts = [0; 256];
    binary.bytes().iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let mut bytes = Vec::with_capacity(binary.len());
    for (byte, count) in (0..=u8::MAX).zip(counts) {
        bytes.resize(bytes.len() + count, byte);
    }
    vm.binary(&bytes)
}

/// `list.shuffle()`
pub fn shuffle(vm: &mut Vm, list: Obj) -> Result<Obj> {
    let mut elements = list.items().to_vec();
    fastrand::shuffle(&mut elements);
    copy_of(vm, list, elements.iter())
}
