//! Chooses the values that are saved for exits once, where they are defined.
//!
//! To the register allocator an exit is a use like any other, so a variable that a loop never
//! touches would still compete for a register in it. Such a value gets a *home* in the frame, and
//! exits read it from there. So does one that many exits mention, which spares each a store.

use cranelift_entity::{EntitySet, SecondaryMap};
use kinx_ir::analysis::Flow;
use kinx_ir::{BlockId, Graph, Rep, StateId, ValueId};

use super::function::types_of;

/// With this many frame states, one store that always runs is cheaper than all their code.
const MANY_STATES: u32 = 4;

pub struct Homes {
    /// The index of each value's first word.
    pub index: SecondaryMap<ValueId, Option<u32>>,
    pub words: usize,
}

impl Homes {
    pub fn choose(graph: &Graph) -> Homes {
        let flow = Flow::new(graph);
        // The position of the header of the innermost loop around each block.
        let mut loop_start = SecondaryMap::<BlockId, usize>::new();
        for (position, &header) in graph.order.iter().enumerate() {
            flow.loop_body(graph, header)
                .into_iter()
                .for_each(|block| loop_start[block] = position);
        }
        // Word 0 stays empty. An exit passes its address, which Cranelift would keep in a register
        // for the whole function if the main path used it too.
        let mut homes = Homes { index: SecondaryMap::new(), words: 1 };
        let mut defined_at = SecondaryMap::<ValueId, Option<usize>>::new();
        let (mut mentions, mut seen) =
            (SecondaryMap::<ValueId, u32>::new(), EntitySet::<StateId>::new());
        for (position, &block) in graph.order.iter().enumerate() {
            let data = &graph[block];
            data.params
                .iter()
                .chain(&data.insts)
                .for_each(|&value| defined_at[value] = Some(position));
            let states =
                data.insts.iter().map(|&value| graph[value].state).chain([data.terminator.state]);
            for state in states
                .flatten()
                .filter(|&state| seen.insert(state))
                .map(|state| &graph.states[state])
            {
                for value in state
                    .mentions()
                    .filter(|&value| !state.is_virtual(value) && graph[value].rep != Rep::Bool)
                {
                    let Some(defined) = defined_at[value].filter(|_| homes.index[value].is_none())
                    else {
                        continue;
                    };
                    mentions[value] += 1;
                    if defined < loop_start[block] || mentions[value] >= MANY_STATES {
                        homes.index[value] = Some(homes.words as u32);
                        homes.words += types_of(graph[value].rep).len();
                    }
                }
            }
        }
        homes
    }
}
