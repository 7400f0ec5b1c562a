//! Straightens control flow, so that the other passes see long blocks and few merges.
//!
//! - A jump to a block that only tests one of its parameters goes straight to where the test would
//!   send it, if the argument is a constant. Inlined predicates and `&&` leave many such blocks.
//! - A branch to a block that only exits becomes a guard.
//! - A block with one predecessor joins it.

use cranelift_entity::{EntitySet, SecondaryMap};

use super::remove_trivial_params;
use crate::{BlockId, Edge, End, Graph, Inst, Op, Rep, Terminator, ValueId};

pub fn straighten(graph: &mut Graph) {
    remove_trivial_params(graph);
    thread_jumps(graph);
    make_guards(graph);
    graph.remove_unreachable();
    remove_trivial_params(graph);
    join_blocks(graph);
}

fn count_uses(graph: &Graph) -> SecondaryMap<ValueId, u32> {
    let mut uses = SecondaryMap::with_capacity(graph.insts.len());
    for &block in &graph.order {
        graph.uses_in(block).for_each(|value| uses[value] += 1);
    }
    uses
}

fn thread_jumps(graph: &mut Graph) {
    let (uses, predecessors) = (count_uses(graph), graph.predecessors());
    let mut seen = EntitySet::<BlockId>::new();
    for block in graph.order.clone() {
        seen.insert(block);
        let (params, terminator) = (&graph[block].params, &graph[block].terminator);
        let Some(tested) = params.iter().position(|&param| Some(param) == terminator.operand)
        else {
            continue;
        };
        // The block's parameters must not be needed beyond it, since the new edges bypass them.
        let is_local = |&param: &ValueId| {
            uses[param] as usize == terminator.uses().filter(|&used| used == param).count()
        };
        let is_header =
            predecessors[block].iter().any(|edge| !seen.contains(edge.0) || edge.0 == block);
        let goes_back = graph.successors(block).any(|target| seen.contains(target));
        if terminator.end != End::Branch
            || !graph[block].insts.is_empty()
            || is_header
            || goes_back
            || !params.iter().all(is_local)
        {
            continue;
        }
        for &(from, index) in &predecessors[block] {
            let incoming = &graph[from].terminator.edges[index];
            let Some(bits) = incoming
                .args
                .get(tested)
                .and_then(|&arg| graph.bits_of(arg))
                .filter(|_| incoming.target == block)
            else {
                continue;
            };
            let onward = &graph[block].terminator.edges[usize::from(bits == 0)];
            let passed = |&arg: &ValueId| {
                graph[block]
                    .params
                    .iter()
                    .position(|&param| param == arg)
                    .map_or(arg, |at| incoming.args[at])
            };
            graph[from].terminator.edges[index] =
                Edge { target: onward.target, args: onward.args.iter().map(passed).collect() };
        }
    }
}

fn make_guards(graph: &mut Graph) {
    for block in graph.order.clone().into_iter().rev() {
        let terminator = &graph[block].terminator;
        let (End::Branch, Some(mut condition)) = (&terminator.end, terminator.operand) else {
            continue;
        };
        let exit_of = |edge: &Edge| match (&graph[edge.target], &graph[edge.target].terminator.end)
        {
            (target, &End::Exit(reason)) if target.insts.is_empty() && target.params.is_empty() => {
                Some((reason, target.terminator.state, target.terminator.origin))
            }
            _ => None,
        };
        let Some((side, (reason, state, origin))) =
            (0..2).find_map(|side| Some((side, exit_of(&terminator.edges[side])?)))
        else {
            continue;
        };
        let onward = terminator.edges[1 - side].clone();
        if side == 0 {
            condition = graph.append(block, Inst::new(Op::Not, &[condition], Rep::Bool));
        }
        graph.append(
            block,
            Inst { state, origin, ..Inst::new(Op::Guard(reason), &[condition], Rep::None) },
        );
        graph[block].terminator = Terminator::jump(onward);
    }
}

fn join_blocks(graph: &mut Graph) {
    let predecessors = graph.predecessors();
    let mut joined = EntitySet::<BlockId>::new();
    for block in graph.order.clone() {
        while !joined.contains(block) && graph[block].terminator.end == End::Jump {
            let next = graph[block].terminator.edges[0].target;
            if predecessors[next].len() != 1 {
                break;
            }
            let next_data = std::mem::take(&mut graph[next]);
            graph[block].insts.extend(next_data.insts);
            graph[block].terminator = next_data.terminator;
            joined.insert(next);
        }
    }
    graph.order.retain(|&block| !joined.contains(block));
}
