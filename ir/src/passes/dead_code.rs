//! Removes instructions and parameters whose values nothing needs.
//!
//! It marks from what has an effect, so a cycle of values that only feed each other dies too.

use cranelift_entity::{EntitySet, SecondaryMap};

use super::replace::retain_params;
use crate::{BlockId, Graph, StateId, ValueId};

pub fn remove_dead_code(graph: &mut Graph) {
    let predecessors = graph.predecessors();
    let mut param_place = SecondaryMap::<ValueId, Option<(BlockId, u32)>>::new();
    let mut work = Vec::new();
    let mut seen_states = EntitySet::<StateId>::new();
    let mut need_state = |work: &mut Vec<ValueId>, state: Option<StateId>| {
        if let Some(state) = state.filter(|&state| seen_states.insert(state)) {
            let state = &graph.states[state];
            work.extend(state.mentions().filter(|&value| !state.is_virtual(value)));
        }
    };
    for &block in &graph.order {
        for (index, &param) in graph[block].params.iter().enumerate() {
            param_place[param] = Some((block, index as u32));
        }
        work.extend(graph[block].insts.iter().filter(|&&value| !graph[value].op.is_removable()));
        work.extend(graph[block].terminator.operand);
        need_state(&mut work, graph[block].terminator.state);
    }
    let mut live = EntitySet::<ValueId>::with_capacity(graph.insts.len());
    while let Some(value) = work.pop() {
        if !live.insert(value) {
            continue;
        }
        work.extend(&graph[value].args);
        need_state(&mut work, graph[value].state);
        if let Some((block, index)) = param_place[value] {
            let edges =
                predecessors[block].iter().map(|&(from, edge)| &graph[from].terminator.edges[edge]);
            work.extend(edges.map(|edge| edge.args[index as usize]));
        }
    }
    retain_params(graph, |param| live.contains(param));
    for &block in &graph.order {
        graph.blocks[block].insts.retain(|&value| live.contains(value));
    }
}
