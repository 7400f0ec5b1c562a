//! Unboxes block parameters that only ever receive numbers, and infers the types of the others.
//!
//! The analysis is optimistic: a parameter starts as "nothing yet" and widens until all its inputs
//! fit, so a cycle of parameters that a number enters is unboxed as a whole. Each unboxed parameter
//! is boxed again for its old uses, and `simplify` then cancels the pairs.

use cranelift_entity::SecondaryMap;

use super::fold::raw_of;
use super::replace::Replacements;
use super::scoped::Scoped;
use crate::analysis::Flow;
use crate::{Graph, Inst, Op, Rep, Types, ValueId};

impl Rep {
    /// The cheapest representation that holds values of both. `None` holds nothing.
    pub fn join(self, other: Rep) -> Rep {
        match (self, other) {
            (Rep::None, rep) | (rep, Rep::None) => rep,
            _ if self == other => self,
            (Rep::Tagged | Rep::Unsigned, _) | (_, Rep::Tagged | Rep::Unsigned) => Rep::Tagged,
            (Rep::Int | Rep::Bool, Rep::Int | Rep::Bool) => Rep::Int,
            _ => Rep::Number,
        }
    }
}

/// For each boxed parameter but the entry's, what it needs to hold.
type Needs = SecondaryMap<ValueId, Option<(Rep, Types)>>;

pub fn unbox_params(graph: &mut Graph) {
    pass_unboxed_words(graph);
    let needs = infer(graph);
    let mut raw_params = SecondaryMap::<ValueId, Option<ValueId>>::new();
    let mut replacements = Replacements::default();
    for block in graph.order.clone().into_iter().skip(1) {
        for (index, param) in graph[block].params.clone().into_iter().enumerate() {
            match needs[param] {
                Some((Rep::Tagged | Rep::None, types)) => {
                    graph[param].types = types & graph[param].types
                }
                Some((rep, _)) => {
                    let raw = graph.insts.push(Inst::new(Op::Param, &[], rep));
                    let boxed = graph.insts.push(Inst {
                        types: graph[raw].types,
                        ..Inst::new(Op::Box, &[raw], Rep::Tagged)
                    });
                    graph[block].params[index] = raw;
                    graph[block].insts.insert(0, boxed);
                    raw_params[param] = Some(raw);
                    replacements.insert(param, boxed);
                }
                None => {}
            }
        }
    }
    for block in graph.order.clone() {
        let mut edges = std::mem::take(&mut graph[block].terminator.edges);
        for edge in &mut edges {
            for (index, arg) in edge.args.iter_mut().enumerate() {
                let rep = graph[graph[edge.target].params[index]].rep;
                if graph[*arg].rep != rep {
                    let raw = raw_params[*arg].or_else(|| raw_of(graph, *arg));
                    let (op, from) =
                        raw.map_or((Op::Unbox(graph[*arg].types), *arg), |raw| (Op::Widen, raw));
                    *arg = if graph[from].rep == rep {
                        from
                    } else {
                        graph.append(block, Inst::new(op, &[from], rep))
                    };
                }
            }
        }
        graph[block].terminator.edges = edges;
    }
    replacements.apply(graph);
}

/// Where an edge passes a word that has been unboxed on the way there, it passes the number boxed
/// again instead, so that the parameter is seen to receive a number.
fn pass_unboxed_words(graph: &mut Graph) {
    let mut numbers = Scoped::<ValueId, ValueId>::default();
    for (block, depth) in Flow::new(graph).dominator_walk(graph) {
        numbers.enter(depth);
        for &value in &graph[block].insts {
            graph[value].unboxed_word().into_iter().for_each(|word| numbers.insert(word, value));
        }
        let mut edges = std::mem::take(&mut graph[block].terminator.edges);
        for arg in edges.iter_mut().flat_map(|edge| &mut edge.args) {
            if let Some(number) = numbers.get(arg).filter(|_| graph[*arg].op != Op::Box) {
                let boxed = Inst {
                    types: graph[number].types,
                    ..Inst::new(Op::Box, &[number], Rep::Tagged)
                };
                *arg = graph.append(block, boxed);
            }
        }
        graph[block].terminator.edges = edges;
    }
}

fn infer(graph: &mut Graph) -> Needs {
    let mut needs = Needs::new();
    let params = graph.order[1..].iter().flat_map(|&block| &graph[block].params);
    params
        .filter(|&&param| graph[param].rep == Rep::Tagged)
        .for_each(|&param| needs[param] = Some((Rep::None, Types::NONE)));
    let edges = graph.order.iter().flat_map(|&block| &graph[block].terminator.edges);
    let flows: Vec<_> = edges
        .flat_map(|edge| edge.args.iter().copied().zip(graph[edge.target].params.iter().copied()))
        .collect();
    loop {
        let mut has_changed = false;
        for &(arg, param) in &flows {
            let Some((rep, types)) = needs[param] else { continue };
            let (arg_rep, arg_types) =
                needs[arg].unwrap_or_else(|| (natural_rep(graph, arg), graph[arg].types));
            let wider = Some((rep.join(arg_rep), types | arg_types));
            has_changed |= std::mem::replace(&mut needs[param], wider) != wider;
        }
        if !has_changed {
            return needs;
        }
    }
}

/// How a word can be held without a check.
fn natural_rep(graph: &mut Graph, word: ValueId) -> Rep {
    match raw_of(graph, word) {
        Some(raw) => graph[raw].rep,
        None if graph[word].types == Types::SMALL => Rep::Int,
        None => Rep::Tagged,
    }
}
