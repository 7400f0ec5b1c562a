//! Compiling and running patterns.
//!
//! One pattern has several [`Variant`]s, each compiled when it is first needed. Most programs need
//! only the cheapest: on ASCII text `\w` is 63 bytes and not 140,000 characters, which is far
//! quicker both to compile and to run.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use fancy_regex::{BytesMode, CompileError, Error, RegexBuilder, RegexInput, RuntimeError};
use kinx_runtime::{Result, Throw, Vm};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::subject::{Haystack, is_boundary};
use super::syntax::{Dialect, translate};
use crate::collections::characters;

const MAX_CACHED_PATTERNS: usize = 512;
/// Roughly what a compiled pattern takes, so that dropped ones bring on a collection.
const TYPICAL_SIZE: usize = 32 << 10;
const MAX_AUTOMATON_BYTES: usize = 128 << 20;
const MAX_INSTRUCTIONS: usize = 1 << 20;
const COMPILER_STACK: usize = 1 << 20;
/// A search may backtrack this often, or [`STEPS_PER_BYTE`] times per byte if that is more.
const MIN_STEPS: usize = 1 << 24;
const STEPS_PER_BYTE: usize = 128;

/// What a search is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// Only where the match is, which is quicker to find than its groups.
    Span,
    Groups,
    /// The groups of a match that begins exactly where the search does.
    Here,
    /// The groups of a match from one end of the subject to the other.
    WholeSubject,
}

/// Where each group matched, if it did. The first is the whole match.
pub struct Match(SmallVec<[Option<Range<usize>>; 4]>);

impl Match {
    pub fn groups(&self) -> &[Option<Range<usize>>] {
        &self.0
    }

    pub fn span(&self) -> Range<usize> {
        self.0[0].clone().unwrap_or_default()
    }

    /// Where to look for the next match: one character on, if this one is empty.
    pub fn resume_at(&self, text: &[u8]) -> usize {
        let Range { start, end } = self.span();
        if start < end { end } else { end + characters::first_len(&text[end..]) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Variant {
    dialect: Dialect,
    max_steps: usize,
}

pub struct Pattern {
    source: Box<str>,
    /// It means the same on ASCII text without Unicode's tables.
    suits_ascii: bool,
    has_loose_line_start: bool,
    variants: RefCell<Vec<(Variant, fancy_regex::Regex)>>,
}

#[derive(Default)]
struct Cache(RefCell<FxHashMap<Box<[u8]>, Rc<Pattern>>>);

impl Pattern {
    /// The pattern with this source text. A bad one throws `RegexException`.
    pub fn of(vm: &mut Vm, source: &[u8]) -> Result<Rc<Pattern>> {
        let cache = vm.state::<Cache>();
        if let Some(pattern) = cache.0.borrow().get(source) {
            return Ok(pattern.clone());
        }
        let pattern = Rc::new(Pattern::new(vm, source)?);
        let mut patterns = cache.0.borrow_mut();
        if patterns.len() >= MAX_CACHED_PATTERNS {
            // Half stay, so that a program that cycles through too many still finds some.
            let mut is_kept = [true, false].into_iter().cycle();
            patterns.retain(|_, _| is_kept.next() == Some(true));
        }
        patterns.insert(source.into(), pattern.clone());
        Ok(pattern)
    }

    fn new(vm: &mut Vm, source: &[u8]) -> Result<Pattern> {
        let source = std::str::from_utf8(source)
            .map_err(|_| invalid(vm, &String::from_utf8_lossy(source), "it is not UTF-8"))?;
        let mut dialect = Dialect { is_ascii: true, ..Dialect::default() };
        let translation = translate(source, dialect).map_err(|why| invalid(vm, source, why))?;
        dialect.is_ascii = !translation.needs_unicode;
        let pattern = Pattern {
            source: source.into(),
            suits_ascii: dialect.is_ascii,
            has_loose_line_start: translation.has_loose_line_start,
            variants: RefCell::default(),
        };
        pattern.compile(vm, Variant { dialect, max_steps: MIN_STEPS })?;
        Ok(pattern)
    }

    /// Adds a variant, and gives its index.
    #[cold]
    fn compile(&self, vm: &mut Vm, variant: Variant) -> Result<usize> {
        let source = &self.source;
        let text = translate(source, variant.dialect).map_err(|why| invalid(vm, source, why))?.text;
        let mode = if variant.dialect.is_ascii { BytesMode::Ascii } else { BytesMode::Unicode };
        let regex = vm.with_stack(COMPILER_STACK, |vm| {
            RegexBuilder::new(&text)
                .bytes_mode(mode)
                .multi_line(true)
                .ignore_numbered_groups_when_named_groups_exist(true)
                .backtrack_limit(variant.max_steps)
                .delegate_size_limit(MAX_AUTOMATON_BYTES)
                .max_prog_size(MAX_INSTRUCTIONS)
                .build()
                .map_err(|error| invalid(vm, source, &explain(&error)))
        })?;
        vm.heap.count_external(TYPICAL_SIZE);
        let mut variants = self.variants.borrow_mut();
        variants.push((variant, regex));
        Ok(variants.len() - 1)
    }

    /// The first match that starts at `start` or later.
    pub fn search(
        &self,
        vm: &mut Vm,
        haystack: Haystack<'_>,
        mut start: usize,
        goal: Goal,
    ) -> Result<Option<Match>> {
        let bytes = haystack.bytes;
        while !is_boundary(bytes, start) {
            start += 1;
        }
        if start > bytes.len() {
            return Ok(None);
        }
        let dialect = Dialect {
            is_ascii: self.suits_ascii && haystack.is_ascii,
            is_anchored: goal == Goal::WholeSubject,
            has_exact_line_start: false,
        };
        let patience = (bytes.len() * STEPS_PER_BYTE).next_power_of_two().max(MIN_STEPS);
        let mut variant = Variant { dialect, max_steps: MIN_STEPS };
        loop {
            let known = self.variants.borrow().iter().position(|entry| entry.0 == variant);
            let index = known.map_or_else(|| self.compile(vm, variant), Ok)?;
            let outcome = run(&self.variants.borrow()[index].1, bytes, start, goal);
            match outcome {
                Ok(Some(found)) if self.is_doubtful(variant, &found, bytes) => {
                    variant.dialect.has_exact_line_start = true;
                }
                Ok(found) => return Ok(found),
                Err(Error::RuntimeError(RuntimeError::BacktrackLimitExceeded))
                    if variant.max_steps < patience =>
                {
                    variant.max_steps = patience;
                }
                Err(_) => {
                    let message = format!("/{}/ needs too much backtracking", self.source);
                    return Err(super::throw(vm, message));
                }
            }
        }
    }

    /// Whether `found` may rest on a `^` behind the subject's final line break, where no line is.
    fn is_doubtful(&self, variant: Variant, found: &Match, bytes: &[u8]) -> bool {
        let is_loose = self.has_loose_line_start && !variant.dialect.has_exact_line_start;
        is_loose && found.span().start == bytes.len() && bytes.ends_with(b"\n")
    }
}

fn run(
    regex: &fancy_regex::Regex,
    bytes: &[u8],
    start: usize,
    goal: Goal,
) -> Result<Option<Match>, Error> {
    let input = RegexInput::new(bytes).from_pos(start).anchored(goal == Goal::Here);
    if goal == Goal::Span || regex.captures_len() == 1 {
        let found = regex.find_input(input)?;
        return Ok(found.map(|found| Match(smallvec![Some(found.range())])));
    }
    let found = regex.captures_input(input)?;
    Ok(found.map(|groups| Match(groups.iter().map(|group| Some(group?.range())).collect())))
}

fn invalid(vm: &mut Vm, source: &str, reason: &str) -> Throw {
    super::throw(vm, format!("Invalid pattern /{source}/: {reason}"))
}

/// The reason alone, since the matcher's positions and excerpts are of the translated text.
fn explain(error: &Error) -> String {
    match error {
        Error::ParseError(_, reason) => reason.to_string(),
        Error::CompileError(reason) => match &**reason {
            CompileError::InnerError(inner) => {
                let report =
                    inner.syntax_error().map_or_else(|| inner.to_string(), |e| e.to_string());
                report.rsplit("error: ").next().unwrap_or_default().to_owned()
            }
            _ => reason.to_string(),
        },
        _ => error.to_string(),
    }
}
