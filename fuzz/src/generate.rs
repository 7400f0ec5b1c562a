//! Draws a program from the grammar. The same seed and size always give the same one.
//!
//! A program that uses a little of everything gets general code everywhere, and so tests no
//! speculation. So each unit has *tastes*: it shuns some rules and favours others.

use fastrand::Rng;

use crate::grammar::{Flags, Grammar, Part, Rule};

/// What tastes multiply a rule's weight by.
const TASTES: [u32; 6] = [0, 0, 1, 1, 1, 5];

/// How much goes into a program.
#[derive(Clone, Copy)]
pub struct Size {
    pub parts: u64,
    /// Counting on from one seed's program to the next, one part in this many is a unit. The
    /// others are kernels, which cost far less.
    pub unit_period: u64,
}

impl Default for Size {
    fn default() -> Size {
        Size { parts: 16, unit_period: 4 }
    }
}

/// Parts that do not depend on one another.
#[derive(Clone)]
pub struct Program(pub(crate) Vec<Node>);

impl Program {
    /// The text, with the functions that all programs share.
    pub fn source(&self, grammar: &Grammar) -> String {
        let mut text = include_str!("prelude.kx").to_owned();
        self.0.iter().for_each(|part| part.write(grammar, &mut text));
        text
    }
}

/// A use of one rule, with a child for each sort in its template.
#[derive(Clone, PartialEq)]
pub(crate) struct Node {
    pub(crate) sort: usize,
    pub(crate) rule: usize,
    pub(crate) children: Vec<Node>,
}

impl Node {
    fn write(&self, grammar: &Grammar, text: &mut String) {
        let mut children = self.children.iter();
        for part in &grammar.sorts[self.sort].rules[self.rule].parts {
            match part {
                Part::Text(piece) => text.push_str(piece),
                Part::Sort(_) => children.next().expect("one for each sort").write(grammar, text),
            }
        }
    }
}

pub fn generate(grammar: &Grammar, seed: u64, size: Size) -> Program {
    let depths = vec![0; grammar.sorts.len()];
    let mut generator = Generator { grammar, random: Rng::with_seed(seed), tastes: 0, depths };
    let parts = (1..=size.parts).map(|part| {
        let number = seed.wrapping_mul(size.parts).wrapping_add(part);
        if number.is_multiple_of(size.unit_period) { "unit" } else { "kernel" }
    });
    Program(parts.chain(["ending"]).map(|sort| generator.expand(grammar.sort(sort), 0)).collect())
}

struct Generator<'a> {
    grammar: &'a Grammar,
    random: Rng,
    /// A seed, from which each rule's taste follows.
    tastes: u64,
    /// How many nodes of each sort the current one is inside.
    depths: Vec<u32>,
}

impl Generator<'_> {
    fn expand(&mut self, index: usize, flags: Flags) -> Node {
        let sort = &self.grammar.sorts[index];
        if let Some((_, other)) = sort.limit.filter(|limit| self.depths[index] >= limit.0) {
            return self.expand(other, flags);
        }
        if sort.has_tastes {
            self.tastes = self.random.u64(..);
        }
        let flags = flags & !sort.clears | sort.sets;
        let rule = self.choose(index, flags);
        self.depths[index] += 1;
        let children = sort.rules[rule].parts.iter().filter_map(|part| match *part {
            Part::Sort(child) => Some(self.expand(child, flags)),
            Part::Text(_) => None,
        });
        let children = children.collect();
        self.depths[index] -= 1;
        Node { sort: index, rule, children }
    }

    fn choose(&mut self, index: usize, flags: Flags) -> usize {
        let sort = &self.grammar.sorts[index];
        let plain = |rule: &Rule| if rule.needs & !flags == 0 { rule.weight } else { 0 };
        let mut tastes = Rng::with_seed(self.tastes ^ (index as u64) << 32);
        let tasted = |rule| plain(rule) * TASTES[tastes.usize(..TASTES.len())];
        let mut weights: Vec<_> = sort.rules.iter().map(tasted).collect();
        if sort.is_steady || weights.iter().all(|&weight| weight == 0) {
            weights = sort.rules.iter().map(plain).collect();
        }
        let ticket = self.random.u32(..weights.iter().sum::<u32>());
        let mut passed = 0;
        let is_drawn = |&weight: &u32| {
            passed += weight;
            ticket < passed
        };
        weights.iter().position(is_drawn).expect("the ticket is below the sum")
    }
}
