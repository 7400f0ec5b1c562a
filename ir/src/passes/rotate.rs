//! Moves the test of a loop from its top to its ends, so that a round takes one branch and not two.
//!
//! Every jump to the header gets a copy of the test. The loop's exit is then reached from each of
//! them, and gets parameters of its own in place of the header's. `ranges` counts on a test that
//! comes before the body, so only tidying follows this pass.

use crate::analysis::Flow;
use crate::{BlockId, Edge, End, Graph, Op, StateId, Terminator, ValueId};

pub fn rotate_loops(graph: &mut Graph) {
    let mut flow = Flow::new(graph);
    for header in graph.order.clone() {
        if let Some(after) = blocks_after(graph, &flow, header) {
            rotate(graph, &flow, header, &after);
            flow = Flow::new(graph);
        }
    }
}

fn uses_any(graph: &Graph, block: BlockId, values: &[ValueId]) -> bool {
    graph.uses_in(block).any(|value| values.contains(&value))
}

/// If `header` starts an innermost loop that can be rotated: the blocks behind its exit that use its
/// parameters.
fn blocks_after(graph: &Graph, flow: &Flow, header: BlockId) -> Option<Vec<BlockId>> {
    let (start, end, data) = (flow.position[header], flow.loop_end(header)?, &graph[header]);
    let (&[test], [body, exit]) = (&data.insts[..], &data.terminator.edges[..]) else {
        return None;
    };
    let is_own = |edge: &Edge| edge.args.is_empty() && flow.predecessors[edge.target].len() == 1;
    let jumps = |&(from, _): &(BlockId, usize)| graph[from].terminator.end == End::Jump;
    let is_plain = matches!(graph[test].op, Op::Compare(_))
        && data.terminator.operand == Some(test)
        && is_own(body)
        && is_own(exit)
        && graph.successors(exit.target).all(|next| !(start..=end).contains(&flow.position[next]))
        && flow.predecessors[header].iter().all(jumps)
        && flow.back_edges(header).all(|edge| flow.dominates(body.target, edge.0))
        && graph.order[start + 1..=end].iter().all(|&block| flow.loop_end(block).is_none());
    let later = graph.order[start + 1..].iter().copied();
    if !is_plain || later.clone().any(|block| uses_any(graph, block, &[test])) {
        return None;
    }
    let outside = later.filter(|&block| !flow.dominates(body.target, block));
    let after: Vec<_> = outside.filter(|&block| uses_any(graph, block, &data.params)).collect();
    after.iter().all(|&block| flow.dominates(exit.target, block)).then_some(after)
}

fn rotate(graph: &mut Graph, flow: &Flow, header: BlockId, after: &[BlockId]) {
    let (params, test) = (graph[header].params.clone(), graph[header].insts.remove(0));
    let [body, exit] = [0, 1].map(|side| graph[header].terminator.edges[side].clone());
    graph[header].terminator = Terminator::jump(body);
    let rename = |value: &mut ValueId, to: &[ValueId]| {
        *value = params.iter().position(|param| param == value).map_or(*value, |at| to[at]);
    };
    for &(from, _) in &flow.predecessors[header] {
        let (mut copy, args) = (graph[test].clone(), graph[from].terminator.edges[0].args.clone());
        copy.args.iter_mut().for_each(|arg| rename(arg, &args));
        let operand = Some(graph.append(from, copy));
        let edges = [header, exit.target].map(|target| Edge { target, args: args.clone() }).into();
        graph[from].terminator =
            Terminator { end: End::Branch, operand, edges, ..Terminator::default() };
    }
    let results: Vec<_> =
        params.iter().map(|&param| graph.insts.push(graph[param].clone())).collect();
    graph[exit.target].params.clone_from(&results);
    let mut last: Option<(StateId, StateId)> = None;
    let mut renamed = |graph: &mut Graph, state: StateId| {
        if last.is_none_or(|last| last.0 != state) {
            let mut copy = graph.states[state].clone();
            copy.mentions_mut().for_each(|value| rename(value, &results));
            last = Some((state, graph.states.push(copy)));
        }
        last.map_or(state, |last| last.1)
    };
    for &block in after {
        for value in graph[block].insts.clone() {
            graph[value].args.iter_mut().for_each(|arg| rename(arg, &results));
            graph[value].state = graph[value].state.map(|state| renamed(graph, state));
        }
        graph[block].terminator.uses_mut().for_each(|value| rename(value, &results));
        graph[block].terminator.state =
            graph[block].terminator.state.map(|state| renamed(graph, state));
    }
    // The exit must follow all the blocks that now lead to it.
    let (from, to) = (flow.position[exit.target], flow.loop_end(header).unwrap_or_default());
    if from < to {
        graph.order[from..=to].rotate_left(1);
    }
}
