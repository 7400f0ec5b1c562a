//! Cuts a program down for as long as it still fails.
//!
//! A node gives way to its sort's first rule, or to a node of the same sort inside it. Either is
//! still a derivation of the grammar, so the program still ends.

use std::collections::VecDeque;

use crate::generate::{Node, Program};
use crate::grammar::{Grammar, Part};

pub fn shrink(
    grammar: &Grammar,
    mut program: Program,
    mut fails: impl FnMut(&Program) -> bool,
) -> Program {
    // Breadth first, so that the big pieces go before time is spent inside them.
    let mut paths = VecDeque::from_iter((0..program.0.len()).map(|part| vec![part]));
    while let Some(path) = paths.pop_front() {
        while let Some(smaller) = replacements(grammar, at(&mut program, &path))
            .into_iter()
            .map(|replacement| {
                let mut candidate = program.clone();
                *at(&mut candidate, &path) = replacement;
                candidate
            })
            .find(&mut fails)
        {
            program = smaller;
        }
        let children = 0..at(&mut program, &path).children.len();
        paths.extend(children.map(|index| [&path[..], &[index]].concat()));
    }
    program
}

fn at<'a>(program: &'a mut Program, path: &[usize]) -> &'a mut Node {
    path[1..].iter().fold(&mut program.0[path[0]], |node, &index| &mut node.children[index])
}

fn replacements(grammar: &Grammar, node: &Node) -> Vec<Node> {
    let first = &grammar.sorts[node.sort].rules[0];
    let is_plain = first.parts.iter().all(|part| matches!(part, Part::Text(_)));
    let simplest = Node { sort: node.sort, rule: 0, children: Vec::new() };
    let mut found = Vec::from_iter((is_plain && node.rule != 0).then_some(simplest));
    let mut inside: Vec<_> = node.children.iter().collect();
    while let Some(other) = inside.pop() {
        if other.sort == node.sort {
            found.push(other.clone());
        } else {
            inside.extend(&other.children);
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Size, generate};

    #[test]
    fn only_what_fails_is_left() {
        let grammar = Grammar::of_programs();
        let fails = |program: &Program| program.source(&grammar).contains("Math.floor");
        let program =
            (0..).map(|seed| generate(&grammar, seed, Size::default())).find(fails).unwrap();
        let before = program.source(&grammar);
        let after = shrink(&grammar, program, fails).source(&grammar);
        assert_eq!(after.matches("Math.floor").count(), 1);
        assert!(after.len() * 3 < before.len(), "{after}");
    }
}
