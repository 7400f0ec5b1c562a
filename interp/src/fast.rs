//! The fast paths of the dispatch loop. Each does the usual case of an operation and notes in its
//! instruction that it ran, or else declines and leaves the operation to its site.

use kinx_runtime::operators::shift_right;
use kinx_runtime::{Env, Gc, Obj, ShapeId, Value, Vm};

use crate::bytecode::{Instr, Paths, Truths};

// Arithmetic on the words of small integers, where the word of `n` is `2n + 1`.

#[inline(always)]
pub fn add(a: i64, b: i64) -> Option<i64> {
    a.checked_add(b ^ 1)
}

#[inline(always)]
pub fn subtract(a: i64, b: i64) -> Option<i64> {
    a.checked_sub(b ^ 1)
}

#[inline(always)]
pub fn multiply(a: i64, b: i64) -> Option<i64> {
    (a >> 1).checked_mul(b ^ 1).map(|product| product | 1)
}

#[inline(always)]
pub fn remainder(a: i64, b: i64) -> Option<i64> {
    (a ^ 1).checked_rem(b ^ 1).map(|remainder| remainder | 1)
}

#[inline(always)]
pub fn shift_left(a: i64, b: i64) -> Option<i64> {
    let count = u32::try_from(b >> 1).ok().filter(|&count| count < 64)?;
    let shifted = (a ^ 1) << count;
    (shifted >> count == a ^ 1).then_some(shifted | 1)
}

#[inline(always)]
pub fn shift_down(a: i64, b: i64) -> Option<i64> {
    (0..64).contains(&(b >> 1)).then(|| shift_right(a, (b >> 1) as u64) | 1)
}

/// The operands as doubles, if one is a double and the other a number.
#[inline(always)]
pub fn doubles(instr: &Instr, left: Value, right: Value) -> Option<(f64, f64)> {
    let (operands, path) = match (left.as_inline_double(), right.as_inline_double()) {
        (Some(a), Some(b)) => ((a, b), Paths::DOUBLES),
        (Some(a), None) => ((a, right.as_small()? as f64), Paths::DOUBLE_INT),
        (None, Some(b)) => ((left.as_small()? as f64, b), Paths::INT_DOUBLE),
        (None, None) => return None,
    };
    instr.note(path);
    Some(operands)
}

#[inline(always)]
pub fn divide(instr: &Instr, left: Value, right: Value) -> Option<Value> {
    let (a, b) = match left.as_small().zip(right.as_small()) {
        Some((a, b)) if a.checked_rem(b)? == 0 => {
            instr.hit.set(true);
            return Value::try_small(a / b);
        }
        Some((a, b)) => {
            instr.note(Paths::INEXACT);
            (a as f64, b as f64)
        }
        None => doubles(instr, left, right)?,
    };
    if b == 0.0 { None } else { Value::try_inline_double(a / b) }
}

/// `None` unless both are strings.
#[inline(always)]
pub fn strings_equal(left: Value, right: Value) -> Option<bool> {
    Some(left.as_string()? == right.as_string()?)
}

#[inline(always)]
pub fn truth(vm: &mut Vm, branch: &Instr, value: Value) -> bool {
    let (kind, truth) = match value.as_small() {
        Some(n) => (Truths::SMALL, n != 0),
        None if value.is_null() => (Truths::NULL, false),
        None if value
            .as_object()
            .is_some_and(|object| !object.shape().has(ShapeId::MAY_BE_FALSE)) =>
        {
            (Truths::OBJECT, true)
        }
        None => (Truths::OTHER, vm.is_true(value)),
    };
    branch.len.set(branch.len.get() | kind);
    truth
}

#[inline(always)]
pub fn has_shape(value: Value, shape: ShapeId) -> bool {
    value.as_cell().is_some_and(|cell| cell.shape() == shape)
}

/// # Safety
/// It must be an object.
#[inline(always)]
pub unsafe fn as_object(value: Value) -> Obj {
    // SAFETY: by contract.
    unsafe { Gc::from_address(value.bits() as usize) }
}

/// # Safety
/// It must be an environment.
#[inline(always)]
pub unsafe fn as_env(value: Value) -> Gc<Env> {
    // SAFETY: by contract.
    unsafe { Gc::from_address(value.bits() as usize) }
}

#[inline(always)]
pub fn element(instr: &Instr, receiver: Value, index: Value) -> Option<Value> {
    let index = index.as_small()? as usize;
    if has_shape(receiver, ShapeId::ARRAY) {
        // SAFETY: only objects have that shape.
        let value = *unsafe { as_object(receiver) }.items().get(index)?;
        instr.hit.set(true);
        return Some(value);
    }
    let (byte, path) = match receiver.as_string() {
        Some(text) => (*text.get(index)?, Paths::STRING),
        None => (*receiver.as_binary()?.bytes().get(index)?, Paths::BINARY),
    };
    instr.note(path);
    Some(Value::small(byte.into()))
}

#[inline(always)]
pub fn set_element(
    vm: &mut Vm,
    instr: &Instr,
    receiver: Value,
    index: Value,
    value: Value,
) -> bool {
    let Some(index) = index.as_small().map(|index| index as usize) else { return false };
    if has_shape(receiver, ShapeId::ARRAY) {
        // SAFETY: only objects have that shape.
        let list = unsafe { as_object(receiver) };
        instr.hit.set(true);
        if index == list.len() && list.has_spare_room() {
            instr.note(Paths::APPEND);
            return list.push(vm, value).is_ok();
        }
        return index < list.len() && list.set_at(vm, index, value).is_ok();
    }
    let is_set = receiver
        .as_binary()
        .zip(value.as_small())
        .is_some_and(|(binary, byte)| binary.set(index, byte as u8));
    instr.note(if is_set { Paths::BINARY } else { 0 });
    is_set
}
