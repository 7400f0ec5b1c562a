//! The Array table, and its functions that work on an object's list.

use std::hash::Hash;

use kinx_runtime::short::put;
use kinx_runtime::{Obj, Result, Str, TableBuilder, TraceStyle, Unpacked, Value, Vm, write_number};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::enumerable::ALIASES;
use super::span::{clip, select};
use super::{order, properties, regex, reserved};
use crate::basics;

/// A list nested deeper than this is taken to contain itself.
const MAX_FLATTEN_DEPTH: usize = 10_000;

pub fn table(vm: &mut Vm) -> Result<Value> {
    let mut table = TableBuilder::new(vm, "Array");
    for name in ["sum", "all", "any", "partition", "takeWhile", "dropWhile", "println"] {
        table.script(name, "collections/array_queries", name);
    }
    let loops = ["map", "filter", "reject", "flatMap", "reduce", "apply"];
    for (name, export) in ALIASES.into_iter().chain(loops.map(|name| (name, name))) {
        table.script(name, "collections/array", export);
    }
    table
        .script("each", "collections/array_each", "each")
        .script("sort", "collections/sort", "sortArray")
        .function("shuffle", order::shuffle)
        .function("printStackTrace", print_stack_trace)
        .function("format", format)
        .function("test", regex::test_from_table)
        .function("toJsonString", to_json_string)
        .function("toString", basics::to_string)
        .function("clone", properties::clone)
        .function("extend", properties::extend)
        .function("empty", properties::is_empty)
        .function("remove", properties::remove)
        .function("keySet", |vm: &mut Vm, object: Obj| object.keys(vm))
        .function("hasOwnProperty", properties::has)
        .function("uniq", uniq)
        .function("flatten", flatten)
        .function("reverse", reverse)
        .function("find", find)
        .function("take", take)
        .function("drop", drop)
        .function("subArray", sub_array)
        .function("join", join)
        .function("shift", |list: Obj| list.shift())
        .function("unshift", unshift)
        .function("pop", |list: Obj| list.pop())
        .function("push", push)
        .function("length", |list: Obj| list.len() as i64)
        .finish()
}

/// `list.push(value)`
fn push(vm: &mut Vm, list: Obj, value: Value) -> Result<Obj> {
    list.push(vm, value).map(|()| list)
}

/// `list.unshift(value)`
fn unshift(vm: &mut Vm, list: Obj, value: Value) -> Result<Obj> {
    list.unshift(vm, value).map(|()| list)
}

/// `list.subArray(start, count)`
fn sub_array(vm: &mut Vm, list: Obj, start: Option<i64>, count: Option<i64>) -> Result<Obj> {
    let span = select(vm, "Array.subArray", list.len(), start, count)?;
    copy_of(vm, list, list.items()[span].iter())
}

/// `list.take(count)`
fn take(vm: &mut Vm, list: Obj, count: i64) -> Result<Obj> {
    copy_of(vm, list, list.items()[..clip(count, list.len())].iter())
}

/// `list.drop(count)`
fn drop(vm: &mut Vm, list: Obj, count: i64) -> Result<Obj> {
    copy_of(vm, list, list.items()[clip(count, list.len())..].iter())
}

/// `list.reverse()`
fn reverse(vm: &mut Vm, list: Obj) -> Result<Obj> {
    copy_of(vm, list, list.items().iter().rev())
}

/// A new array of `elements`, which are those of `list` and are kept alive by it.
pub fn copy_of<'a>(
    vm: &mut Vm,
    list: Obj,
    mut elements: impl ExactSizeIterator<Item = &'a Value>,
) -> Result<Obj> {
    let copy = reserved(vm, elements.len() as i64)?;
    elements.try_for_each(|&element| copy.push(vm, element))?;
    std::hint::black_box(list);
    Ok(copy)
}

/// `list.find(value)`
fn find(vm: &mut Vm, list: Obj, value: Value) -> Result<i64> {
    // An overloaded `==` may change the list, so each element is fetched afresh.
    for index in 0..list.len() {
        let element = list.at(index);
        let is_equal = match (element.as_small(), value.as_small()) {
            (Some(a), Some(b)) => a == b,
            _ => match (element.as_string(), value.as_string()) {
                (Some(a), Some(b)) => a.len() == b.len() && a == b,
                _ => vm.equals(element, value)?,
            },
        };
        if is_equal {
            return Ok(index as i64);
        }
    }
    Ok(-1)
}

/// Appends `element` as `join` shows it.
#[inline]
fn write_bare(vm: &mut Vm, out: &mut Vec<u8>, element: Value) -> Result<()> {
    match element.unpack() {
        Unpacked::String(text) => put(out, &text),
        Unpacked::Object(_) => vm.write_addend(out, element)?,
        _ if write_number(out, element) => {}
        _ => basics::write_element(vm, out, element)?,
    }
    Ok(())
}

/// `list.join(separator)`
fn join(vm: &mut Vm, list: Obj, separator: Option<Str>) -> Result<Str> {
    vm.build_string(|vm, out| {
        for index in 0..list.len() {
            if let Some(separator) = separator.filter(|_| index > 0) {
                put(out, &separator);
            }
            write_bare(vm, out, list.at(index))?;
            vm.check_size(out.len())?;
        }
        Ok(())
    })
}

/// `list.uniq()`, which compares elements by their text.
fn uniq(vm: &mut Vm, list: Obj) -> Result<Obj> {
    if list.items().iter().all(|element| element.as_small().is_some()) {
        return first_of_each(vm, list, list.items().iter());
    }
    if let Some(texts) = list.items().iter().map(|it| it.as_string()).collect::<Option<Vec<_>>>() {
        return first_of_each(vm, list, texts.iter().map(|text| &**text));
    }
    let firsts = vm.array();
    let (mut seen, mut text) = (FxHashSet::default(), Vec::new());
    for index in 0..list.len() {
        let element = list.at(index);
        text.clear();
        write_bare(vm, &mut text, element)?;
        if !seen.contains(&text) {
            seen.insert(text.clone());
            firsts.push(vm, element)?;
        }
    }
    Ok(firsts)
}

/// The elements of `list` whose keys differ from all earlier ones.
fn first_of_each(vm: &mut Vm, list: Obj, keys: impl Iterator<Item: Hash + Eq>) -> Result<Obj> {
    let mut seen = FxHashSet::with_capacity_and_hasher(list.len().min(64), FxBuildHasher);
    let is_first = |(key, element)| seen.insert(key).then_some(element);
    let firsts: Vec<&Value> = keys.zip(list.items()).filter_map(is_first).collect();
    copy_of(vm, list, firsts.into_iter())
}

/// `list.flatten(depth)`
fn flatten(vm: &mut Vm, list: Obj, depth: Option<i64>) -> Result<Obj> {
    let depth = depth.and_then(|depth| usize::try_from(depth).ok()).unwrap_or(usize::MAX);
    let flat = reserved(vm, list.len() as i64)?;
    // The lists that enclose the current one, and where each goes on. `list` keeps them all alive.
    let mut enclosing = Vec::new();
    let (mut current, mut index) = (list, 0);
    loop {
        let Some(&element) = current.items().get(index) else {
            let Some(outer) = enclosing.pop() else { break };
            (current, index) = outer;
            continue;
        };
        index += 1;
        match element.as_object().filter(|inner| !inner.is_empty() && enclosing.len() < depth) {
            None => flat.push(vm, element)?,
            Some(_) if enclosing.len() == MAX_FLATTEN_DEPTH => {
                return Err(properties::too_deep(vm, "Array.flatten", MAX_FLATTEN_DEPTH));
            }
            Some(inner) => {
                enclosing.push((current, index));
                (current, index) = (inner, 0);
            }
        }
    }
    std::hint::black_box(list);
    Ok(flat)
}

/// `object.toJsonString(indent)`, or `object.toJsonString(write, indent)`.
fn to_json_string(vm: &mut Vm, object: Value, first: Value, second: Value) -> Result<Value> {
    let is_indented = vm.is_true(if first.is_function() { second } else { first });
    let text = vm.build_string(|vm, out| basics::write_json(vm, out, object, is_indented))?;
    match first.is_function() {
        true => vm.call(first, &[text.into()]).map(|_| Value::NULL),
        false => Ok(text.into()),
    }
}

/// `formatObject.format()`
fn format(vm: &mut Vm, object: Obj) -> Result<Str> {
    basics::format_text(vm, object)?.ok_or_else(|| {
        vm.throw_system(super::wrong_type("Array.format", "a format object", object.into()))
    })
}

/// `exception.printStackTrace()`
fn print_stack_trace(vm: &mut Vm, exception: Obj) -> Result<()> {
    let trace = vm.trace_text(exception.into(), TraceStyle::Named);
    let (trace, system) = (vm.string(trace)?, vm.global("System")?);
    vm.send(system, "print", &[trace.into()]).map(|_| ())
}
