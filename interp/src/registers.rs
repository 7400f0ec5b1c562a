//! Gives each value of a lowered function a register.
//!
//! In SSA form any register that no live value holds is a correct choice, so the only aim is to
//! spare moves: a value that is passed to a block parameter asks for that parameter's register.
//! Such *variable* registers are never lent to temporaries, so the request is nearly always met.
//! Constants get no register; they are built into the instructions that use them.

use cranelift_entity::SecondaryMap;
use kinx_ir::analysis::{Flow, LastUses, Liveness};
use kinx_ir::{BlockId, Dynamic, Graph, Op, ValueId};

/// An index into a frame. The environment is register 0, and the parameters follow it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Register(pub u32);

pub struct Registers {
    assigned: SecondaryMap<ValueId, Option<Register>>,
    pub count: u32,
}

struct Assigner<'a> {
    graph: &'a Graph,
    assigned: SecondaryMap<ValueId, Option<Register>>,
    /// The first parameter that each value is passed to.
    destination: SecondaryMap<ValueId, Option<ValueId>>,
    /// The register that a parameter's first argument took, before the parameter has one.
    promised: SecondaryMap<ValueId, Option<Register>>,
    /// For each register, the last value given it, and the block in which it was live then.
    holders: Vec<Option<(ValueId, BlockId)>>,
    temporaries: Vec<Register>,
    last_uses: LastUses,
}

impl Registers {
    pub fn assign(graph: &Graph, flow: &Flow, liveness: &Liveness) -> Registers {
        let mut assigner = Assigner {
            graph,
            assigned: SecondaryMap::with_capacity(graph.insts.len()),
            destination: SecondaryMap::new(),
            promised: SecondaryMap::new(),
            holders: Vec::new(),
            temporaries: Vec::new(),
            last_uses: LastUses::default(),
        };
        for edge in graph.order.iter().flat_map(|&block| &graph[block].terminator.edges) {
            for (&arg, &param) in edge.args.iter().zip(&graph[edge.target].params) {
                assigner.destination[arg].get_or_insert(param);
            }
        }
        graph.order.iter().for_each(|&block| assigner.block(flow, liveness, block));
        Registers { assigned: assigner.assigned, count: assigner.holders.len() as u32 }
    }

    pub fn of(&self, value: ValueId) -> Register {
        self.assigned[value].expect("every value but a constant has a register")
    }
}

impl Assigner<'_> {
    fn block(&mut self, flow: &Flow, liveness: &Liveness, block: BlockId) {
        let graph = self.graph;
        self.last_uses.compute(graph, liveness, block);
        for &value in liveness.live_in(block) {
            self.assigned[value]
                .into_iter()
                .for_each(|register| self.holders[register.0 as usize] = Some((value, block)));
        }
        for (index, &param) in graph[block].params.iter().enumerate() {
            let args = flow
                .forward_edges(block)
                .map(|(from, edge)| graph[from].terminator.edges[edge].args[index]);
            let wishes =
                self.wish(param).into_iter().chain(args.filter_map(|arg| self.assigned[arg]));
            // All parameters arrive at once, so even one that is never read keeps its register.
            let is_unheld = |register: &Register| {
                self.holders[register.0 as usize].is_none_or(|holder| holder.1 != block)
            };
            let register = wishes.into_iter().find(is_unheld).unwrap_or_else(|| self.fresh());
            self.give(param, register, block);
        }
        for (index, &value) in graph[block].insts.iter().enumerate() {
            if !graph.is_literal(value) {
                let register = self.choose(value, block, index + 1);
                self.give(value, register, block);
            }
        }
    }

    /// An instruction reads all its operands before it writes, so it may reuse one that it kills.
    fn choose(&mut self, value: ValueId, block: BlockId, next: usize) -> Register {
        let is_free = |register: &Register| {
            let holder = self.holders[register.0 as usize];
            holder.is_none_or(|(held, place)| {
                place != block || !self.last_uses.is_needed_from(held, next)
            })
        };
        let inst = &self.graph[value];
        let is_store = matches!(inst.op, Op::Dynamic(Dynamic::SetIndex | Dynamic::SetProperty(_)));
        let receiver =
            inst.args.first().filter(|_| is_store).and_then(|&receiver| self.assigned[receiver]);
        if let Some(register) = self.wish(value).into_iter().chain(receiver).find(is_free) {
            return register;
        }
        if self.destination[value].is_some() {
            return self.fresh();
        }
        // The newest temporaries are the likeliest to be free.
        self.temporaries.iter().rev().take(256).copied().find(is_free).unwrap_or_else(|| {
            let register = self.fresh();
            self.temporaries.push(register);
            register
        })
    }

    /// The register of the nearest parameter that `value` flows into and that has one.
    fn wish(&self, value: ValueId) -> Option<Register> {
        let onward = std::iter::successors(Some(value), |&value| self.destination[value]);
        onward.take(8).find_map(|value| self.assigned[value].or(self.promised[value]))
    }

    fn fresh(&mut self) -> Register {
        self.holders.push(None);
        Register(self.holders.len() as u32 - 1)
    }

    fn give(&mut self, value: ValueId, register: Register, block: BlockId) {
        self.assigned[value] = Some(register);
        self.holders[register.0 as usize] = Some((value, block));
        if let Some(param) = self.destination[value] {
            self.promised[param].get_or_insert(register);
        }
    }
}
