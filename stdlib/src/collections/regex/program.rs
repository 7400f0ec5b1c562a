//! Patterns as steps for the backtracker.
//!
//! Only a short pattern that an automaton could run becomes a program, and only for ASCII text.
//! Each of its loops takes at least one byte a round.

use regex_syntax::ParserBuilder;
use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};

use super::syntax::Translation;

const MAX_STEPS: usize = 128;

#[derive(Clone)]
pub struct ByteSet(Box<[bool; 256]>);

impl ByteSet {
    fn of(bytes: impl IntoIterator<Item = u8>) -> ByteSet {
        let mut set = ByteSet(Box::new([false; 256]));
        set.extend(bytes);
        set
    }

    #[inline(always)]
    pub fn has(&self, byte: u8) -> bool {
        self.0[usize::from(byte)]
    }

    fn extend(&mut self, bytes: impl IntoIterator<Item = u8>) {
        bytes.into_iter().for_each(|byte| self.0[usize::from(byte)] = true);
    }

    /// Those that ASCII text can hold.
    fn members(&self) -> impl Iterator<Item = u8> {
        (0..0x80).filter(|&byte| self.has(byte))
    }
}

/// A match succeeds by going past the last step.
pub enum Step {
    Text(Box<[u8]>),
    /// Takes as many bytes of `set` as it may. It `gives_back` some if that could help what follows.
    Run {
        set: ByteSet,
        min: usize,
        max: usize,
        gives_back: bool,
    },
    Look(Look),
    /// Notes the position as the start or end of a group.
    Save(usize),
    /// Goes on at `first`, and failing that at `second`.
    Fork {
        first: usize,
        second: usize,
    },
    Jump(usize),
}

/// How to find a pivot.
pub enum Needle {
    Anywhere,
    LineStart,
    /// With the last repeated if there are fewer than three.
    OneOf([u8; 3]),
    In(ByteSet),
}

/// A point that every match passes, and what it takes before that point: its *lead*.
pub struct Pivot {
    pub needle: Needle,
    pub lead: ByteSet,
    pub min_lead: usize,
    pub max_lead: usize,
}

pub struct Program {
    pub steps: Vec<Step>,
    pub pivot: Pivot,
}

impl Program {
    /// The program for a translation into the ASCII dialect, if it can have one.
    pub fn of(translation: &Translation) -> Option<Program> {
        // `regex-syntax` refuses the other extensions, but takes `a++` for `(a+)+`.
        if translation.has_possessive_repeat || translation.needs_unicode {
            return None;
        }
        let mut parser = ParserBuilder::new().unicode(false).utf8(false).multi_line(true).build();
        let tree = parser.parse(&translation.text).ok()?;
        // The parser drops a group that is repeated 0 times.
        if tree.properties().explicit_captures_len() != translation.groups {
            return None;
        }
        let mut steps = Vec::new();
        emit(&mut steps, &tree)?;
        for index in 0..steps.len() {
            if let Step::Run { .. } = steps[index]
                && let Some(next) = first_bytes(&steps, index + 1)
                && let Step::Run { set, gives_back, .. } = &mut steps[index]
            {
                *gives_back = next.members().any(|byte| set.has(byte));
            }
        }
        Some(Program { pivot: choose_pivot(&steps), steps })
    }
}

/// The bytes that `tree` matches, if it matches exactly one.
fn single_byte(tree: &Hir) -> Option<ByteSet> {
    let class = match tree.kind() {
        HirKind::Literal(text) if text.0.len() == 1 => return Some(ByteSet::of([text.0[0]])),
        HirKind::Class(Class::Bytes(class)) => class,
        HirKind::Class(Class::Unicode(class)) => &class.to_byte_class()?,
        _ => return None,
    };
    Some(ByteSet::of(class.iter().flat_map(|range| range.start()..=range.end())))
}

/// Adds a step to be filled in later, and gives its index.
fn reserve(steps: &mut Vec<Step>) -> usize {
    steps.push(Step::Jump(0));
    steps.len() - 1
}

fn emit(steps: &mut Vec<Step>, tree: &Hir) -> Option<()> {
    match tree.kind() {
        HirKind::Empty => {}
        HirKind::Literal(text) => steps.push(Step::Text(text.0.clone())),
        HirKind::Class(_) => {
            steps.push(Step::Run { set: single_byte(tree)?, min: 1, max: 1, gives_back: false });
        }
        &HirKind::Look(
            look @ (Look::Start
            | Look::End
            | Look::StartLF
            | Look::EndLF
            | Look::WordAscii
            | Look::WordAsciiNegate),
        ) => steps.push(Step::Look(look)),
        HirKind::Repetition(repeat) => emit_repeat(steps, repeat)?,
        HirKind::Capture(group) if group.name.is_none() => {
            steps.push(Step::Save(group.index as usize * 2));
            emit(steps, &group.sub)?;
            steps.push(Step::Save(group.index as usize * 2 + 1));
        }
        HirKind::Concat(parts) => parts.iter().try_for_each(|part| emit(steps, part))?,
        HirKind::Alternation(ways) => {
            let (last, others) = ways.split_last()?;
            let mut exits = Vec::new();
            for way in others {
                let fork = reserve(steps);
                emit(steps, way)?;
                exits.push(reserve(steps));
                steps[fork] = Step::Fork { first: fork + 1, second: steps.len() };
            }
            emit(steps, last)?;
            let end = steps.len();
            exits.into_iter().for_each(|exit| steps[exit] = Step::Jump(end));
        }
        HirKind::Look(_) | HirKind::Capture(_) => return None,
    }
    (steps.len() <= MAX_STEPS).then_some(())
}

fn emit_repeat(steps: &mut Vec<Step>, repeat: &Repetition) -> Option<()> {
    if let Some(set) = single_byte(&repeat.sub).filter(|_| repeat.greedy) {
        let (min, max) = (repeat.min as usize, repeat.max.map_or(usize::MAX, |max| max as usize));
        steps.push(Step::Run { set, min, max, gives_back: true });
        return Some(());
    }
    // Engines differ on what a round that takes nothing does to the groups.
    repeat.sub.properties().minimum_len().filter(|&len| len > 0)?;
    (0..repeat.min).try_for_each(|_| emit(steps, &repeat.sub))?;
    let mut forks = Vec::new();
    for _ in 0..repeat.max.map_or(1, |max| max - repeat.min) {
        forks.push(reserve(steps));
        emit(steps, &repeat.sub)?;
    }
    if repeat.max.is_none() {
        steps.push(Step::Jump(forks[0]));
    }
    for fork in forks {
        let (again, end) = (fork + 1, steps.len());
        let (first, second) = if repeat.greedy { (again, end) } else { (end, again) };
        steps[fork] = Step::Fork { first, second };
    }
    Some(())
}

/// The bytes that can be taken first from step `start` on, or `None` if a match may take none.
fn first_bytes(steps: &[Step], start: usize) -> Option<ByteSet> {
    let (mut bytes, mut is_seen, mut work) = (ByteSet::of([]), [false; MAX_STEPS], vec![start]);
    while let Some(index) = work.pop() {
        let step = steps.get(index)?;
        if std::mem::replace(&mut is_seen[index], true) {
            continue;
        }
        match *step {
            Step::Text(ref text) => bytes.extend([text[0]]),
            Step::Run { ref set, min, .. } => {
                bytes.extend(set.members());
                work.extend((min == 0).then_some(index + 1));
            }
            Step::Look(_) | Step::Save(_) => work.push(index + 1),
            Step::Fork { first, second } => work.extend([first, second]),
            Step::Jump(target) => work.push(target),
        }
    }
    Some(bytes)
}

/// The first point before any fork that `memchr` can find, or else the start.
fn choose_pivot(steps: &[Step]) -> Pivot {
    let at_start = |needle| Pivot { needle, lead: ByteSet::of([]), min_lead: 0, max_lead: 0 };
    if let Some(Step::Look(Look::Start | Look::StartLF)) = steps.first() {
        return at_start(Needle::LineStart);
    }
    let mut pivot = at_start(Needle::Anywhere);
    for (index, step) in steps.iter().enumerate() {
        let Some(next) = first_bytes(steps, index) else { break };
        let few = match next.members().collect::<Vec<_>>()[..] {
            [a] => Some([a, a, a]),
            [a, b] => Some([a, b, b]),
            [a, b, c] => Some([a, b, c]),
            _ => None,
        };
        if let Some(few) = few {
            return Pivot { needle: Needle::OneOf(few), ..pivot };
        }
        match step {
            Step::Run { set, min, max, .. } => {
                pivot.lead.extend(set.members());
                pivot.min_lead += min;
                pivot.max_lead = pivot.max_lead.saturating_add(*max);
            }
            Step::Look(_) | Step::Save(_) => {}
            _ => break,
        }
    }
    at_start(first_bytes(steps, 0).map_or(Needle::Anywhere, Needle::In))
}
