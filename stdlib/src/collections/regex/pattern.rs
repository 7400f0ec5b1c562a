//! Compiling and running patterns.
//!
//! One pattern has several [`Variant`]s, each compiled when it is first needed. Most programs need
//! only the cheapest: on ASCII text `\w` is 63 bytes and not 140,000 characters, which is far
//! quicker both to compile and to run. On such text the [`Backtracker`] goes first, and often
//! no variant is needed.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use fancy_regex::{BytesMode, CompileError, Error, RegexBuilder, RegexInput, RuntimeError};
use kinx_runtime::{Result, Throw, Vm};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::backtrack::{Backtracker, UNSET, Verdict};
use super::program::Program;
use super::subject::{Haystack, is_boundary};
use super::syntax::{Dialect, translate};
use crate::collections::characters;

const MAX_CACHED_PATTERNS: usize = 512;
/// Roughly what a compiled pattern takes, so that dropped ones bring on a collection.
const TYPICAL_SIZE: usize = 32 << 10;
const TYPICAL_PROGRAM_SIZE: usize = 2 << 10;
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

/// Where each group starts and ends, if it matched. The first is the whole match.
#[derive(Default)]
pub struct Match(SmallVec<[u32; 20]>);

impl Match {
    #[inline]
    pub fn groups(&self) -> impl ExactSizeIterator<Item = Option<Range<usize>>> {
        let span =
            |&[start, end]: &[u32; 2]| (start != UNSET).then_some(start as usize..end as usize);
        self.0.as_chunks().0.iter().map(span)
    }

    #[inline]
    pub fn span(&self) -> Range<usize> {
        self.0[0] as usize..self.0[1] as usize
    }

    fn set(&mut self, groups: impl IntoIterator<Item = Option<Range<usize>>>) {
        let ends = |span: Range<usize>| [span.start as u32, span.end as u32];
        self.0.clear();
        self.0.extend(groups.into_iter().flat_map(|span| span.map_or([UNSET; 2], ends)));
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
    groups: usize,
    backtracker: Option<Backtracker>,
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
        let program = vm.with_stack(COMPILER_STACK, |_| Ok(Program::of(&translation)))?;
        let pattern = Pattern {
            groups: translation.groups,
            backtracker: program.map(Backtracker::new),
            source: source.into(),
            suits_ascii: dialect.is_ascii,
            has_loose_line_start: translation.has_loose_line_start,
            variants: RefCell::default(),
        };
        // One that has a program is known to be valid.
        if pattern.backtracker.is_none() {
            pattern.compile(vm, Variant { dialect, max_steps: MIN_STEPS })?;
        }
        vm.heap.count_external(TYPICAL_PROGRAM_SIZE);
        Ok(pattern)
    }

    /// Adds a variant, and gives its index.
    #[cold]
    fn compile(&self, vm: &mut Vm, variant: Variant) -> Result<usize> {
        let source = &self.source;
        let Variant { dialect, max_steps } = variant;
        let text = translate(source, dialect).map_err(|why| invalid(vm, source, why))?.text;
        let regex = vm.with_stack(COMPILER_STACK, |vm| {
            automaton(&text, dialect.is_ascii, max_steps)
                .map_err(|error| invalid(vm, source, &explain(&error)))
        })?;
        vm.heap.count_external(TYPICAL_SIZE);
        let mut variants = self.variants.borrow_mut();
        variants.push((variant, regex));
        Ok(variants.len() - 1)
    }

    /// Puts in `found` the first match that starts at `start` or later, and tells whether there is one.
    #[inline]
    pub fn search(
        &self,
        vm: &mut Vm,
        haystack: Haystack<'_>,
        mut start: usize,
        goal: Goal,
        found: &mut Match,
    ) -> Result<bool> {
        let bytes = haystack.bytes;
        if let Some(backtracker) = &self.backtracker
            && haystack.is_ascii
            && goal != Goal::WholeSubject
            && start <= bytes.len()
        {
            let slots = if goal == Goal::Span { 2 } else { 2 + 2 * self.groups };
            if found.0.len() != slots {
                found.0.resize(slots, UNSET);
            }
            match backtracker.search(bytes, start, goal == Goal::Here, &mut found.0) {
                Verdict::Found if self.is_doubtful(found, bytes) => start = bytes.len(),
                Verdict::Found => return Ok(true),
                Verdict::Missing => return Ok(false),
                Verdict::NotBefore(limit) => start = limit,
            }
        }
        self.search_by_automaton(vm, haystack, start, goal, found)
    }

    fn search_by_automaton(
        &self,
        vm: &mut Vm,
        haystack: Haystack<'_>,
        mut start: usize,
        goal: Goal,
        found: &mut Match,
    ) -> Result<bool> {
        let bytes = haystack.bytes;
        while !is_boundary(bytes, start) {
            start += 1;
        }
        if start > bytes.len() {
            return Ok(false);
        }
        let dialect = Dialect {
            is_ascii: self.suits_ascii && haystack.is_ascii,
            is_anchored: goal == Goal::WholeSubject,
            has_exact_line_start: false,
        };
        let mut variant = Variant { dialect, max_steps: MIN_STEPS };
        loop {
            let known = self.variants.borrow().iter().position(|entry| entry.0 == variant);
            let index = known.map_or_else(|| self.compile(vm, variant), Ok)?;
            let outcome = run(&self.variants.borrow()[index].1, bytes, start, goal, found);
            let patience = || (bytes.len() * STEPS_PER_BYTE).next_power_of_two();
            match outcome {
                Ok(true)
                    if !variant.dialect.has_exact_line_start && self.is_doubtful(found, bytes) =>
                {
                    variant.dialect.has_exact_line_start = true;
                }
                Ok(is_found) => return Ok(is_found),
                Err(Error::RuntimeError(RuntimeError::BacktrackLimitExceeded))
                    if variant.max_steps < patience() =>
                {
                    variant.max_steps = patience();
                }
                Err(_) => {
                    let message = format!("/{}/ needs too much backtracking", self.source);
                    return Err(super::throw(vm, message));
                }
            }
        }
    }

    /// Whether `found` may rest on a `^` behind the subject's final line break, where no line is.
    fn is_doubtful(&self, found: &Match, bytes: &[u8]) -> bool {
        self.has_loose_line_start && found.span().start == bytes.len() && bytes.ends_with(b"\n")
    }
}

/// The matcher for a translated pattern. It backtracks for what no automaton can do.
pub fn automaton(
    text: &str,
    is_ascii: bool,
    max_steps: usize,
) -> Result<fancy_regex::Regex, Error> {
    RegexBuilder::new(text)
        .bytes_mode(if is_ascii { BytesMode::Ascii } else { BytesMode::Unicode })
        .multi_line(true)
        .ignore_numbered_groups_when_named_groups_exist(true)
        .backtrack_limit(max_steps)
        .delegate_size_limit(MAX_AUTOMATON_BYTES)
        .max_prog_size(MAX_INSTRUCTIONS)
        .build()
}

fn run(
    regex: &fancy_regex::Regex,
    bytes: &[u8],
    start: usize,
    goal: Goal,
    found: &mut Match,
) -> Result<bool, Error> {
    let input = RegexInput::new(bytes).from_pos(start).anchored(goal == Goal::Here);
    if goal == Goal::Span || regex.captures_len() == 1 {
        return Ok(regex
            .find_input(input)?
            .map(|whole| found.set([Some(whole.range())]))
            .is_some());
    }
    let groups = regex.captures_input(input)?;
    Ok(groups.map(|groups| found.set(groups.iter().map(|group| Some(group?.range())))).is_some())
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
