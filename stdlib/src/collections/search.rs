//! Finding, splitting and replacing in a string, by plain text or by a Regex.

use kinx_runtime::{Obj, Result, Str, Value, Vm};
use memchr::memmem;

use super::regex::Regex;
use super::{characters, wrong_type};

/// What a method looks for.
enum Target {
    Text(Str),
    Regex(Regex),
}

impl Target {
    #[inline]
    fn of(vm: &mut Vm, method: &str, value: Value) -> Result<Target> {
        let target = value.as_string().map(Target::Text);
        target
            .or_else(|| Regex::of(value).map(Target::Regex))
            .ok_or_else(|| vm.throw_runtime(wrong_type(method, "a string or a Regex", value)))
    }
}

fn position(found: Option<usize>) -> i64 {
    found.map_or(-1, |index| index as i64)
}

/// Calls `visit` with the start of each occurrence of `needle`, which is not empty.
#[inline]
fn for_each_occurrence(
    text: &[u8],
    needle: &[u8],
    visit: impl FnMut(usize) -> Result<()>,
) -> Result<()> {
    match *needle {
        [byte] => memchr::memchr_iter(byte, text).try_for_each(visit),
        _ => memmem::find_iter(text, needle).try_for_each(visit),
    }
}

/// `text.find(target)`
pub fn find(vm: &mut Vm, text: Str, target: Value) -> Result<Value> {
    let found = match Target::of(vm, "String.find", target)? {
        Target::Regex(regex) => return regex.find_first(vm, text),
        Target::Text(needle) if needle.len() == 1 => memchr::memchr(needle[0], &text),
        Target::Text(needle) => memmem::find(&text, &needle),
    };
    Ok(Value::small(position(found)))
}

/// The test for a byte that is in `set` or, if `IS_IN` is false, is not.
fn membership<const IS_IN: bool>(set: &[u8]) -> impl Fn(&u8) -> bool + use<IS_IN> {
    let mut table = [!IS_IN; 256];
    set.iter().for_each(|&byte| table[usize::from(byte)] = IS_IN);
    move |&byte| table[usize::from(byte)]
}

/// `text.findFirstOf(set)` and `findFirstNotOf`
pub fn find_first<const IS_IN: bool>(text: Str, set: Str) -> i64 {
    position(text.iter().position(membership::<IS_IN>(&set)))
}

/// `text.findLastOf(set)` and `findLastNotOf`
pub fn find_last<const IS_IN: bool>(text: Str, set: Str) -> i64 {
    position(text.iter().rposition(membership::<IS_IN>(&set)))
}

/// `text.split(separator)`
pub fn split(vm: &mut Vm, text: Str, separator: Value) -> Result<Obj> {
    let separator = match Target::of(vm, "String.split", separator)? {
        Target::Regex(regex) => return regex.split(vm, text),
        Target::Text(separator) if separator.is_empty() => return characters::split(vm, text),
        Target::Text(separator) => separator,
    };
    let (pieces, mut start) = (super::reserved(vm, 8)?, 0);
    let mut cut_at = |end| {
        let piece = vm.substring(text, start..end)?;
        start = end + separator.len();
        pieces.push(vm, piece.into())
    };
    for_each_occurrence(&text, &separator, &mut cut_at)?;
    cut_at(text.len()).map(|()| pieces)
}

/// `text.replace(target, replacement)`
pub fn replace(vm: &mut Vm, text: Str, target: Value, replacement: Value) -> Result<Str> {
    let old = match Target::of(vm, "String.replace", target)? {
        Target::Regex(regex) => return regex.replace(vm, text, replacement),
        Target::Text(old) => old,
    };
    let Some(new) = replacement.as_string() else {
        let wanted = "a string to put in place of a string";
        return Err(vm.throw_runtime(wrong_type("String.replace", wanted, replacement)));
    };
    vm.build_string(|vm, out| {
        let mut copied = 0;
        let mut replace_at = |start| {
            vm.check_size(out.len() + new.len())?;
            out.extend_from_slice(&text[copied..start]);
            out.extend_from_slice(&new);
            copied = start + old.len();
            Ok(())
        };
        match old.is_empty() {
            true => characters::spans(&text).try_for_each(|span| replace_at(span.end))?,
            false => for_each_occurrence(&text, &old, replace_at)?,
        }
        out.extend_from_slice(&text[copied..]);
        Ok(())
    })
}
