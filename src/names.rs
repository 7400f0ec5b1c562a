//! Finding names: the members of a value, and the one that a misspelling may have meant.

use kinx_runtime::{Obj, Result, Table, Value, Vm};

/// Longer names are data, and comparing them takes time that grows with the square.
const LONGEST_COMPARED: usize = 64;

/// The properties of `value` and the methods of its type, sorted.
pub fn members(vm: &mut Vm, value: Value) -> Result<Vec<String>> {
    let table = Table::of(value.kind()).map(|table| vm.special_table(table)).transpose()?;
    let mut names = Vec::new();
    let mut add = |vm: &mut Vm, owner: Obj, only_functions: bool| {
        owner.for_each_property(vm, |_, name, member| {
            names.extend((member.is_function() || !only_functions).then(|| name.to_string_lossy()));
            Ok(())
        })
    };
    value.as_object().map(|object| add(vm, object, false)).transpose()?;
    table.map(|table| add(vm, table, true)).transpose()?;
    names.sort_unstable();
    names.dedup();
    Ok(names)
}

/// The candidate that is most like `unknown`, if any is close enough to be a slip of the hand.
pub fn nearest<S: AsRef<str>>(unknown: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let allowed = (unknown.len() <= LONGEST_COMPARED).then_some((unknown.len() + 1) / 3)?;
    let lower = unknown.to_lowercase();
    candidates
        .into_iter()
        .filter(|name| name.as_ref() != unknown)
        .filter(|name| name.as_ref().len().abs_diff(unknown.len()) <= allowed)
        .map(|name| (strsim::osa_distance(&name.as_ref().to_lowercase(), &lower), name))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, name)| name)
}
