//! Which values of a lowered graph are still needed where.
//!
//! It decides which values may share a register, and which an exit must restore.

use cranelift_entity::{EntityRef, SecondaryMap};

use super::Flow;
use crate::{BlockId, End, Graph, ValueId};

pub struct Liveness {
    /// The values needed at the start of each block, apart from its parameters.
    live_in: SecondaryMap<BlockId, Vec<ValueId>>,
}

impl Liveness {
    pub fn new(graph: &Graph, flow: &Flow) -> Liveness {
        let mut home = SecondaryMap::<ValueId, Option<BlockId>>::with_capacity(graph.insts.len());
        let mut distant_uses = Vec::new();
        for &block in &graph.order {
            let data = &graph[block];
            data.params.iter().chain(&data.insts).for_each(|&value| home[value] = Some(block));
            let uses = data.insts.iter().flat_map(|&inst| graph[inst].args.iter().copied());
            let uses =
                uses.chain(data.terminator.uses()).filter(|&value| home[value] != Some(block));
            distant_uses.extend(uses.map(|value| (value, block)));
        }
        // One value at a time, so that a block has it already exactly if it is the last one there.
        distant_uses.sort_unstable();
        let mut live_in = SecondaryMap::<BlockId, Vec<ValueId>>::with_capacity(graph.blocks.len());
        let mut work = Vec::new();
        for (value, block) in distant_uses {
            work.push(block);
            while let Some(block) = work.pop() {
                if home[value] != Some(block) && live_in[block].last() != Some(&value) {
                    live_in[block].push(value);
                    work.extend(flow.predecessors[block].iter().map(|edge| edge.0));
                }
            }
        }
        // What a handler needs must outlast the instruction that may throw to it.
        for &block in &graph.order {
            if let (End::Try, [body, handler]) =
                (&graph[block].terminator.end, &graph[block].terminator.edges[..])
            {
                let mut needed =
                    [&live_in[body.target][..], &live_in[handler.target], &handler.args].concat();
                needed.sort_unstable();
                needed.dedup();
                live_in[body.target] = needed;
            }
        }
        Liveness { live_in }
    }

    pub fn live_in(&self, block: BlockId) -> &[ValueId] {
        &self.live_in[block]
    }
}

/// Where in one block each of its values is last used. It is reused from block to block.
#[derive(Default)]
pub struct LastUses(Vec<u32>);

impl LastUses {
    pub fn compute(&mut self, graph: &Graph, liveness: &Liveness, block: BlockId) {
        self.0.resize(graph.insts.len(), 0);
        let data = &graph[block];
        let mut set = |value: ValueId, end: usize| self.0[value.index()] = end as u32;
        data.params.iter().chain(&data.insts).for_each(|&value| set(value, 0));
        liveness.live_in(block).iter().for_each(|&value| set(value, 1));
        for (index, &inst) in data.insts.iter().enumerate() {
            graph[inst].args.iter().for_each(|&value| set(value, index + 1));
        }
        let leaving =
            graph.successors(block).flat_map(|target| liveness.live_in(target).iter().copied());
        data.terminator.uses().chain(leaving).for_each(|value| set(value, data.insts.len() + 1));
    }

    /// Whether the instruction at `index`, or anything after it, needs `value`. The terminator
    /// counts as the last instruction.
    pub fn is_needed_from(&self, value: ValueId, index: usize) -> bool {
        self.0[value.index()] as usize > index
    }
}
