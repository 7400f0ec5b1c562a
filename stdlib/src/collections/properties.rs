//! The Array functions that work on an object's properties, and the two that copy deeply.

use kinx_runtime::{Obj, Result, Str, Throw, Unpacked, Value, Vm};

/// Data nested deeper than this is taken to contain itself.
const MAX_DEPTH: usize = 100;

pub fn too_deep(vm: &mut Vm, method: &str, limit: usize) -> Throw {
    vm.throw_runtime(format!(
        "{method} cannot take data that is cyclic or over {limit} levels deep"
    ))
}

/// `object.empty()`
pub fn is_empty(vm: &mut Vm, object: Obj) -> bool {
    object.is_empty() && !object.has_properties(vm)
}

/// `object.hasOwnProperty(name)`
pub fn has(vm: &mut Vm, object: Obj, name: Str) -> bool {
    object.get_key(vm, name).is_some()
}

/// `object.remove(name)`
pub fn remove(vm: &mut Vm, object: Obj, name: Str) -> Result<Obj> {
    object.remove(vm, name).map(|()| object)
}

/// `object.clone()`
pub fn clone(vm: &mut Vm, object: Obj) -> Result<Value> {
    deep_copy(vm, object.into(), 0)
}

/// `value`, if it is an object that consists of its elements and properties. A Regex or a File
/// does not: a copy could not have its hidden state, so it is shared as a function is.
fn plain_object(value: Value) -> Option<Obj> {
    value.as_object().filter(|object| !matches!(object.first_slot().unpack(), Unpacked::Opaque))
}

fn deep_copy(vm: &mut Vm, value: Value, depth: usize) -> Result<Value> {
    let Some(original) = plain_object(value) else { return Ok(value) };
    if depth > MAX_DEPTH {
        return Err(too_deep(vm, "Array.clone", MAX_DEPTH));
    }
    if original.is_empty() {
        let copy = vm.object();
        original.for_each_property(vm, |vm, key, value| {
            let value = deep_copy(vm, value, depth + 1)?;
            copy.set_record_key(vm, key, value)
        })?;
        return Ok(copy.into());
    }
    let copy = super::reserved(vm, original.len() as i64)?;
    for index in 0..original.len() {
        let element = original.at(index);
        let element = match element.as_object() {
            Some(_) => deep_copy(vm, element, depth + 1)?,
            None => element,
        };
        copy.push(vm, element)?;
    }
    Ok(copy.into())
}

/// `object.extend(other)`
pub fn extend(vm: &mut Vm, object: Obj, other: Option<Obj>) -> Result<Obj> {
    other.map_or(Ok(()), |other| merge(vm, object, other, 0)).map(|()| object)
}

fn merge(vm: &mut Vm, target: Obj, source: Obj, depth: usize) -> Result<()> {
    if depth > MAX_DEPTH {
        return Err(too_deep(vm, "Array.extend", MAX_DEPTH));
    }
    let record = |value| plain_object(value).filter(|object| object.is_empty());
    source.for_each_property(vm, |vm, key, value| {
        if let Some(inner) = record(value)
            && let Some(counterpart) = target.get_key(vm, key).and_then(record)
        {
            return merge(vm, counterpart, inner, depth + 1);
        }
        let copy = deep_copy(vm, value, depth + 1)?;
        target.set_record_key(vm, key, copy)
    })
}
