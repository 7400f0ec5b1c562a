//! A small backtracker for matches that are near and easy.
//!
//! An automaton reads a match up to three times: for its end, its start and its groups. One pass
//! of backtracking is quicker on everyday patterns, but can take exponential time. So a search here
//! has a small budget, after which the automaton takes over and keeps the whole linear.

use std::cell::Cell;

use regex_syntax::hir::Look;
use smallvec::SmallVec;

use super::program::{Needle, Program, Step};

/// How many starts and choices one search may try.
const BUDGET: isize = 200;
/// Passing over this many bytes costs as much as a choice.
const BYTES_PER_CHOICE: usize = 4;
/// How far to look for a start byte by byte. The automaton has quicker ways to look far.
const MAX_SCAN: usize = 512;
/// How many searches go straight to the automaton after one has been given up.
const REST: u8 = 15;

/// In a slot whose group took no part. No string is this long.
pub const UNSET: u32 = u32::MAX;

pub enum Verdict {
    Found,
    Missing,
    /// It gave up, knowing only that no match starts before this.
    NotBefore(usize),
}

/// What to do when the way ahead fails.
enum Retry {
    /// Go on at `step`, from `at` and then from each position down to `lowest`.
    Resume {
        step: usize,
        at: usize,
        lowest: usize,
    },
    Restore {
        slot: usize,
        value: u32,
    },
}

pub struct Backtracker {
    program: Program,
    rest: Cell<u8>,
}

struct Search<'a> {
    steps: &'a [Step],
    bytes: &'a [u8],
    /// Where each group starts and ends, for as many groups as are wanted.
    slots: &'a mut [u32],
    retries: SmallVec<[Retry; 16]>,
    budget: isize,
}

impl Backtracker {
    pub fn new(program: Program) -> Backtracker {
        Backtracker { program, rest: Cell::new(0) }
    }

    /// Looks for the first match from `start` on or, if it `is_anchored`, for one just there.
    #[inline]
    pub fn search(
        &self,
        bytes: &[u8],
        start: usize,
        is_anchored: bool,
        slots: &mut [u32],
    ) -> Verdict {
        if let Some(rest) = self.rest.get().checked_sub(1) {
            self.rest.set(rest);
            return Verdict::NotBefore(start);
        }
        let (steps, retries) = (&*self.program.steps, SmallVec::new());
        let mut search = Search { steps, bytes, slots, retries, budget: BUDGET };
        let verdict =
            if is_anchored { search.attempt(start) } else { self.scan(&mut search, start) };
        if matches!(verdict, Verdict::NotBefore(_)) {
            self.rest.set(REST);
        }
        verdict
    }

    /// Tries each start that lies suitably before a byte that every match holds.
    #[inline]
    fn scan(&self, search: &mut Search<'_>, mut start: usize) -> Verdict {
        let (pivot, bytes) = (&self.program.pivot, search.bytes);
        while let Some(ahead) = bytes.get(start + pivot.min_lead..) {
            let distance = match pivot.needle {
                Needle::Anywhere => Some(0),
                Needle::LineStart if start == 0 || bytes[start - 1] == b'\n' => Some(0),
                Needle::LineStart => memchr::memchr(b'\n', ahead).map(|end| end + 1),
                Needle::OneOf([a, b, _]) if a == b => memchr::memchr(a, ahead),
                Needle::OneOf([a, b, c]) => memchr::memchr3(a, b, c, ahead),
                Needle::In(ref set) => {
                    let near = &ahead[..ahead.len().min(MAX_SCAN)];
                    match near.iter().position(|&byte| set.has(byte)) {
                        None if ahead.len() > MAX_SCAN => return Verdict::NotBefore(start),
                        distance => distance,
                    }
                }
            };
            let Some(distance) = distance else { break };
            let (at, last) = (start + pivot.min_lead + distance, start + distance);
            let lead = bytes[start.max(at.saturating_sub(pivot.max_lead))..at].iter().rev();
            for start in at - lead.take_while(|&&byte| pivot.lead.has(byte)).count()..last + 1 {
                match search.attempt(start) {
                    Verdict::Missing => {}
                    verdict => return verdict,
                }
            }
            (start, search.budget) = (last + 1, search.budget - 1);
            if search.budget < 0 {
                return Verdict::NotBefore(start);
            }
        }
        Verdict::Missing
    }
}

impl Search<'_> {
    /// Tries for a match that begins at `start`.
    fn attempt(&mut self, start: usize) -> Verdict {
        let (mut index, mut at) = (0, start);
        if self.slots.len() > 2 {
            self.slots.fill(UNSET);
        }
        while let Some(step) = self.steps.get(index) {
            index += 1;
            let goes_on = match *step {
                Step::Text(ref text) => {
                    let ahead = self.bytes.get(at..at + text.len());
                    at += text.len();
                    ahead.is_some_and(|ahead| ahead.iter().zip(text).all(|(a, b)| a == b))
                }
                Step::Run { ref set, min, max, gives_back } => {
                    let ahead = &self.bytes[at..];
                    let ahead = &ahead[..max.min(ahead.len())];
                    let len = ahead.iter().position(|&byte| !set.has(byte)).unwrap_or(ahead.len());
                    if gives_back && len > min {
                        let lowest = at + min;
                        self.retries.push(Retry::Resume { step: index, at: at + len - 1, lowest });
                    }
                    self.budget -= (len / BYTES_PER_CHOICE) as isize;
                    at += len;
                    len >= min
                }
                Step::Look(look) => holds(look, self.bytes, at),
                Step::Save(slot) => {
                    if let Some(saved) = self.slots.get_mut(slot) {
                        let value = std::mem::replace(saved, at as u32);
                        if !self.retries.is_empty() {
                            self.retries.push(Retry::Restore { slot, value });
                        }
                    }
                    true
                }
                Step::Fork { first, second } => {
                    self.retries.push(Retry::Resume { step: second, at, lowest: at });
                    (index, self.budget) = (first, self.budget - 1);
                    self.budget >= 0
                }
                Step::Jump(target) => {
                    index = target;
                    true
                }
            };
            if !goes_on {
                self.budget -= 1;
                if self.budget < 0 {
                    return Verdict::NotBefore(start);
                }
                let Some(choice) = self.last_choice() else { return Verdict::Missing };
                (index, at) = choice;
            }
        }
        self.slots[..2].copy_from_slice(&[start as u32, at as u32]);
        Verdict::Found
    }

    /// Undoes all since the last choice, and gives the step and position of its next way.
    #[inline]
    fn last_choice(&mut self) -> Option<(usize, usize)> {
        loop {
            match self.retries.pop()? {
                Retry::Restore { slot, value } => self.slots[slot] = value,
                Retry::Resume { step, at, lowest } => {
                    if at > lowest {
                        self.retries.push(Retry::Resume { step, at: at - 1, lowest });
                    }
                    return Some((step, at));
                }
            }
        }
    }
}

fn holds(look: Look, bytes: &[u8], at: usize) -> bool {
    let (before, after) = (bytes.get(at.wrapping_sub(1)), bytes.get(at));
    let is_word = |byte: Option<&u8>| byte.is_some_and(|&byte| regex_syntax::is_word_byte(byte));
    match look {
        Look::Start => before.is_none(),
        Look::End => after.is_none(),
        Look::StartLF => before.is_none_or(|&byte| byte == b'\n'),
        Look::EndLF => after.is_none_or(|&byte| byte == b'\n'),
        Look::WordAscii => is_word(before) != is_word(after),
        // A program has no other kind than `\B`.
        _ => is_word(before) == is_word(after),
    }
}

#[cfg(test)]
mod tests {
    use super::super::pattern::automaton;
    use super::super::syntax::{Dialect, translate};
    use super::{Backtracker, Program, UNSET, Verdict};

    fn pattern(random: &mut fastrand::Rng, depth: u32) -> String {
        let atoms = r"a b ab , \n . \w \W \s \S \d [ab] [^a] [a-c,] [[:upper:]] ^ $ \b \B \A \z |";
        let repeats = ["*", "+", "?", "*?", "+?", "??", "{2}", "{0}", "{1,3}", "{2,}?", "++"];
        let mut text = String::new();
        for _ in 0..random.usize(1..5) {
            if depth > 0 && random.u8(..4) == 0 {
                text += random.choice(["(", "(", "(?:", "(?i:", "(?m:"]).unwrap();
                text += &(pattern(random, depth - 1) + ")");
            } else {
                text += random.choice(atoms.split(' ').collect::<Vec<_>>()).unwrap();
            }
            if random.u8(..3) == 0 {
                text += random.choice(repeats).unwrap();
            }
        }
        text
    }

    #[test]
    fn it_finds_what_the_automaton_finds() {
        let (mut random, mut found) = (fastrand::Rng::with_seed(1), 0);
        let dialect = Dialect { is_ascii: true, ..Dialect::default() };
        for _ in 0..10_000 {
            let source = pattern(&mut random, 2);
            let Ok(translation) = translate(&source, dialect) else { continue };
            let Some(program) = Program::of(&translation) else { continue };
            let backtracker = Backtracker::new(program);
            let regex = automaton(&translation.text, true, 1 << 24).expect(&source);
            for _ in 0..20 {
                let byte = |_| *random.choice(b"aaabbcA1,, \n\r\x0b").unwrap();
                let bytes: Vec<u8> = (0..14).map(byte).collect();
                let (start, is_anchored) = (random.usize(..=14), random.u8(..4) == 0);
                let input = fancy_regex::RegexInput::new(&*bytes).from_pos(start);
                let groups = regex.captures_input(input.anchored(is_anchored)).unwrap();
                let expected = groups.map(|groups| {
                    let ends = |at: std::ops::Range<usize>| [at.start as u32, at.end as u32];
                    groups
                        .iter()
                        .flat_map(|it| it.map_or([UNSET; 2], |it| ends(it.range())))
                        .collect()
                });
                let mut slots = vec![0; 2 + 2 * translation.groups];
                let actual = match backtracker.search(&bytes, start, is_anchored, &mut slots) {
                    Verdict::Found => Some(slots),
                    Verdict::Missing => None,
                    Verdict::NotBefore(limit) => {
                        assert!(expected.is_none_or(|slots: Vec<u32>| slots[0] as usize >= limit));
                        continue;
                    }
                };
                assert_eq!(actual, expected, "/{source}/ in {} at {start}", bytes.escape_ascii());
                found += usize::from(actual.is_some());
            }
        }
        assert!(found > 10_000);
    }
}
