//! Going through every match in a string: `match`, `replace` and `split`.
//!
//! Each search sees the whole string, so anchors and look-behind mean the same at every match.

use std::ops::Range;

use kinx_runtime::{Obj, Result, Str, Value, Vm};

use super::Regex;
use super::pattern::{Goal, Match};
use super::subject::Haystack;
use crate::collections::{reserved, wrong_type};

/// A part of a replacement text.
enum Piece<'a> {
    Text(&'a [u8]),
    Group(usize),
}

/// Splits a replacement text at `$0` to `$9`, `$&` and `$$`.
fn parse_template(mut template: &[u8]) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    while let Some(first) = template.first() {
        let (piece, len) = match (first, template.get(1)) {
            (b'$', Some(digit @ b'0'..=b'9')) => (Piece::Group(usize::from(digit - b'0')), 2),
            (b'$', Some(b'&')) => (Piece::Group(0), 2),
            (b'$', Some(b'$')) => (Piece::Text(b"$"), 2),
            _ => {
                let len = memchr::memchr(b'$', &template[1..]).map_or(template.len(), |at| at + 1);
                (Piece::Text(&template[..len]), len)
            }
        };
        pieces.push(piece);
        template = &template[len..];
    }
    pieces
}

fn push_part(vm: &mut Vm, list: Obj, text: Str, span: Range<usize>) -> Result<()> {
    let part = vm.substring(text, span)?;
    list.push(vm, part.into())
}

impl Regex {
    /// Calls `visit`, which may run script code, with each match in `text`.
    fn for_each_match(
        self,
        vm: &mut Vm,
        text: Str,
        goal: Goal,
        mut visit: impl FnMut(&mut Vm, &Match) -> Result<()>,
    ) -> Result<()> {
        let (mut start, mut found) = (0, Match::default());
        let mut scan = |vm: &mut Vm, haystack: Haystack<'_>| -> Result<bool> {
            // A string's bytes move if script code writes to a later version of it.
            let place = text.as_ptr();
            while text.as_ptr() == place {
                if !self.matcher.pattern.search(vm, haystack, start, goal, &mut found)? {
                    return Ok(true);
                }
                start = found.resume_at(&text).max(start + 1);
                visit(vm, &found)?;
                vm.poll()?;
            }
            Ok(false)
        };
        while !self.with_haystack(vm, text, &mut scan)? {}
        Ok(())
    }

    /// `text.split(regex)`
    pub fn split(self, vm: &mut Vm, text: Str) -> Result<Obj> {
        let (pieces, mut start) = (reserved(vm, 8)?, 0);
        self.for_each_match(vm, text, Goal::Span, |vm, found| {
            let separator = found.span();
            // An empty separator cuts only between two characters of a piece.
            if separator.end == start {
                return Ok(());
            }
            push_part(
                vm,
                pieces,
                text,
                std::mem::replace(&mut start, separator.end)..separator.start,
            )
        })?;
        if start < text.len() {
            push_part(vm, pieces, text, start..text.len())?;
        }
        Ok(pieces)
    }

    /// `text.replace(regex, replacement)`
    pub fn replace(self, vm: &mut Vm, text: Str, replacement: Value) -> Result<Str> {
        if replacement.is_function() {
            return self.substitute(vm, text, Goal::Groups, |vm, out, found| {
                let groups = self.group_list(vm, text, found)?;
                let result = vm.call(replacement, &[groups.into()])?;
                vm.write_addend(out, result)
            });
        }
        let Some(template) = replacement.as_string() else {
            let wanted = "a string or a function to put in place of a match";
            return Err(vm.throw_runtime(wrong_type("String.replace", wanted, replacement)));
        };
        let pieces = parse_template(&template);
        let has_groups = pieces.iter().any(|piece| matches!(piece, Piece::Group(1..)));
        let goal = if has_groups { Goal::Groups } else { Goal::Span };
        let replaced = self.substitute(vm, text, goal, |vm, out, found| {
            pieces.iter().try_for_each(|piece| {
                let part = match *piece {
                    Piece::Text(part) => Some(part),
                    Piece::Group(number) => {
                        found.groups().nth(number).and_then(|span| text.get(span?))
                    }
                };
                out.extend_from_slice(part.unwrap_or_default());
                vm.check_size(out.len())
            })
        });
        // The pieces point into the template from Rust's heap, where the collector does not look.
        std::hint::black_box(template);
        replaced
    }

    /// `text` with what `write` appends in place of each match.
    fn substitute(
        self,
        vm: &mut Vm,
        text: Str,
        goal: Goal,
        mut write: impl FnMut(&mut Vm, &mut Vec<u8>, &Match) -> Result<()>,
    ) -> Result<Str> {
        vm.build_string(|vm, out| {
            let mut copied = 0;
            self.for_each_match(vm, text, goal, |vm, found| {
                out.extend_from_slice(text.get(copied..found.span().start).unwrap_or_default());
                copied = found.span().end;
                write(vm, out, found)
            })?;
            out.extend_from_slice(&text[copied..]);
            Ok(())
        })
    }
}

/// `text.match(regex, all)`
pub fn match_strings(vm: &mut Vm, text: Str, regex: Regex, all: Value) -> Result<Option<Obj>> {
    if vm.is_true(all) {
        let matches = vm.array();
        let keep = |vm: &mut Vm, found: &Match| push_part(vm, matches, text, found.span());
        return regex.for_each_match(vm, text, Goal::Span, keep).map(|()| Some(matches));
    }
    regex.search(vm, text, (0, Goal::Groups), |vm, found| group_strings(vm, text, found))
}

/// For Parsek: the strings of a match that begins at `start`, and with `end` where it ends.
pub fn match_here(vm: &mut Vm, text: Str, start: i64, regex: Regex) -> Result<Option<Obj>> {
    regex.search(vm, text, (start as usize, Goal::Here), |vm, found| {
        let strings = group_strings(vm, text, found)?;
        strings.set_field(vm, "end", Value::small(found.span().end as i64))?;
        Ok(strings)
    })
}

fn group_strings(vm: &mut Vm, text: Str, found: &Match) -> Result<Obj> {
    let strings = reserved(vm, found.groups().len() as i64)?;
    for span in found.groups() {
        push_part(vm, strings, text, span.unwrap_or_default())?;
    }
    Ok(strings)
}
