//! A function in SSA form, with block parameters in place of phi nodes.
//!
//! Invariants, which `verify` checks:
//! - Each value is defined once, and its definition dominates its uses. Constants of the optimizer
//!   belong to no block and are available everywhere.
//! - `order` lists the reachable blocks, the entry first. Every edge goes forward in it, except
//!   those to a loop's header from inside the loop.
//! - An edge passes one argument for each parameter of its target, in the same representation.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::tree::VarId;
use crate::{ExitReason, Op, Rep, Types};

/// An instruction, and the value that it gives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ValueId(u32);
entity_impl!(ValueId, "v");

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(u32);
entity_impl!(BlockId, "b");

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(u32);
entity_impl!(StateId, "state");

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub args: SmallVec<[ValueId; 4]>,
    pub rep: Rep,
    /// What the value may be, wherever it is used.
    pub types: Types,
    pub state: Option<StateId>,
    /// In a lowered graph, the source position. In the JIT's, an index into its table of sites.
    pub origin: u32,
}

impl Inst {
    pub fn new(op: Op, args: &[ValueId], rep: Rep) -> Inst {
        let types = match rep {
            Rep::Tagged => Types::ANY,
            Rep::Int => Types::INT,
            Rep::Unsigned => Types::INTEGER,
            Rep::Double => Types::DOUBLE,
            Rep::Bool => Types::SMALL,
            Rep::Number => Types::NUMBER,
            Rep::None => Types::NONE,
        };
        Inst { op, args: args.into(), rep, types, state: None, origin: 0 }
    }

    /// The word that it unboxes, if that is the same value. An integer unboxed as a double is not.
    pub fn unboxed_word(&self) -> Option<ValueId> {
        let (Op::Unbox(types) | Op::Narrow(types)) = self.op else { return None };
        (self.rep != Rep::Double || types.is_within(Types::DOUBLE)).then(|| self.args[0])
    }
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub target: BlockId,
    pub args: Vec<ValueId>,
}

/// How a block ends.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum End {
    Jump,
    /// To the first edge if the operand is true, else to the second.
    Branch,
    /// To the edge of the equal integer, or else to the last edge.
    Switch(Box<[i64]>),
    /// To the first edge. If the first instruction there throws, to the second instead.
    Try,
    Return,
    /// Returns the sentinel: something is being thrown.
    #[default]
    Unwind,
    /// Hands the call back to the interpreter.
    Exit(ExitReason),
}

#[derive(Clone, Debug, Default)]
pub struct Terminator {
    pub end: End,
    pub operand: Option<ValueId>,
    pub edges: SmallVec<[Edge; 2]>,
    pub state: Option<StateId>,
    pub origin: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub params: Vec<ValueId>,
    pub insts: Vec<ValueId>,
    pub terminator: Terminator,
    /// It seldom runs, and is laid out away from the rest.
    pub is_cold: bool,
}

/// What an exit needs to rebuild the interpreter's frames.
#[derive(Clone, Debug)]
pub struct FrameState {
    /// Which frames, and which register each value goes to: an index into the JIT's table.
    pub layout: u32,
    pub values: Vec<ValueId>,
    /// The cells among those values, and in each other, that were never allocated.
    pub virtuals: Vec<Virtual>,
}

#[derive(Clone, Debug)]
pub struct Virtual {
    /// The allocation, which is in no block.
    pub cell: ValueId,
    /// What its fields hold at the exit.
    pub fields: Vec<ValueId>,
}

impl FrameState {
    /// Every value that it mentions, the virtual cells themselves included.
    pub fn mentions(&self) -> impl Iterator<Item = ValueId> {
        self.values.iter().chain(self.virtuals.iter().flat_map(|cell| &cell.fields)).copied()
    }

    pub fn mentions_mut(&mut self) -> impl Iterator<Item = &mut ValueId> {
        self.values.iter_mut().chain(self.virtuals.iter_mut().flat_map(|cell| &mut cell.fields))
    }

    pub fn is_virtual(&self, value: ValueId) -> bool {
        self.virtuals.iter().any(|cell| cell.cell == value)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub insts: PrimaryMap<ValueId, Inst>,
    pub blocks: PrimaryMap<BlockId, Block>,
    pub states: PrimaryMap<StateId, FrameState>,
    pub order: Vec<BlockId>,
    /// In a lowered graph: a variable that holds each value, for messages.
    pub variables: SecondaryMap<ValueId, Option<VarId>>,
    constants: FxHashMap<(u64, Rep), ValueId>,
}

impl std::ops::Index<ValueId> for Graph {
    type Output = Inst;

    fn index(&self, value: ValueId) -> &Inst {
        &self.insts[value]
    }
}

impl std::ops::IndexMut<ValueId> for Graph {
    fn index_mut(&mut self, value: ValueId) -> &mut Inst {
        &mut self.insts[value]
    }
}

impl std::ops::Index<BlockId> for Graph {
    type Output = Block;

    fn index(&self, block: BlockId) -> &Block {
        &self.blocks[block]
    }
}

impl std::ops::IndexMut<BlockId> for Graph {
    fn index_mut(&mut self, block: BlockId) -> &mut Block {
        &mut self.blocks[block]
    }
}

impl Graph {
    pub fn entry(&self) -> BlockId {
        self.order[0]
    }

    /// A new block at the end of the order.
    pub fn add_block(&mut self) -> BlockId {
        let block = self.blocks.push(Block::default());
        self.order.push(block);
        block
    }

    pub fn add_param(&mut self, block: BlockId, rep: Rep) -> ValueId {
        let param = self.insts.push(Inst::new(Op::Param, &[], rep));
        self[block].params.push(param);
        param
    }

    pub fn append(&mut self, block: BlockId, inst: Inst) -> ValueId {
        let value = self.insts.push(inst);
        self[block].insts.push(value);
        value
    }

    /// The one value with these bits. `types` matters for a value word.
    pub fn constant(&mut self, bits: u64, rep: Rep, types: Types) -> ValueId {
        *self.constants.entry((bits, rep)).or_insert_with(|| {
            self.insts.push(Inst { types, ..Inst::new(Op::Constant(bits), &[], rep) })
        })
    }

    pub fn int(&mut self, n: i64) -> ValueId {
        let types = if n.checked_add(n).is_some() { Types::SMALL } else { Types::LONG };
        self.constant(n as u64, Rep::Int, types)
    }

    pub fn unsigned(&mut self, n: u64) -> ValueId {
        self.constant(n, Rep::Unsigned, Types::INTEGER)
    }

    pub fn double(&mut self, x: f64) -> ValueId {
        self.constant(x.to_bits(), Rep::Double, Types::DOUBLE)
    }

    pub fn bool(&mut self, truth: bool) -> ValueId {
        self.constant(truth.into(), Rep::Bool, Types::SMALL)
    }

    pub fn null(&mut self) -> ValueId {
        self.constant(crate::word::NULL, Rep::Tagged, Types::NULL)
    }

    /// Whether `value` is a constant of a lowered graph.
    pub fn is_literal(&self, value: ValueId) -> bool {
        matches!(&self[value].op, Op::Dynamic(op) if op.is_constant())
    }

    pub fn bits_of(&self, value: ValueId) -> Option<u64> {
        if let Op::Constant(bits) = self[value].op { Some(bits) } else { None }
    }

    pub fn int_of(&self, value: ValueId) -> Option<i64> {
        self.bits_of(value).filter(|_| self[value].rep == Rep::Int).map(|bits| bits as i64)
    }

    /// Each use of a value in `block`: as an operand, on an edge or in a frame state.
    pub fn uses_in(&self, block: BlockId) -> impl Iterator<Item = ValueId> {
        let (insts, end) = (self[block].insts.iter().map(|&it| &self[it]), &self[block].terminator);
        let states = insts.clone().map(|inst| inst.state).chain([end.state]).flatten();
        let operands = insts.flat_map(|inst| inst.args.iter().copied()).chain(end.uses());
        operands.chain(states.flat_map(|state| self.states[state].mentions()))
    }

    pub fn successors(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        self[block].terminator.edges.iter().map(|edge| edge.target)
    }

    /// For each block, the edges into it: their source, and their index there.
    pub fn predecessors(&self) -> SecondaryMap<BlockId, SmallVec<[(BlockId, usize); 2]>> {
        let mut predecessors: SecondaryMap<_, SmallVec<_>> =
            SecondaryMap::with_capacity(self.blocks.len());
        for &block in &self.order {
            for (index, target) in self.successors(block).enumerate() {
                predecessors[target].push((block, index));
            }
        }
        predecessors
    }

    /// The number of instructions that are in blocks.
    pub fn size(&self) -> usize {
        self.order.iter().map(|&block| self[block].insts.len() + 1).sum()
    }

    /// Rewrites every use of a value, in instructions, terminators and frame states.
    pub fn map_uses(&mut self, mut map: impl FnMut(ValueId) -> ValueId) {
        for &block in &self.order {
            let Block { insts, terminator, .. } = &mut self.blocks[block];
            for &value in insts.iter() {
                self.insts[value].args.iter_mut().for_each(|arg| *arg = map(*arg));
            }
            terminator.uses_mut().for_each(|arg| *arg = map(*arg));
        }
        self.states
            .values_mut()
            .flat_map(FrameState::mentions_mut)
            .for_each(|value| *value = map(*value));
    }

    /// Drops the blocks that no path from the entry reaches.
    pub fn remove_unreachable(&mut self) {
        let mut is_reached = SecondaryMap::<BlockId, bool>::with_capacity(self.blocks.len());
        is_reached[self.entry()] = true;
        for &block in &self.order {
            if is_reached[block] {
                self.successors(block).for_each(|target| is_reached[target] = true);
            }
        }
        self.order.retain(|&block| is_reached[block]);
    }
}

impl Terminator {
    /// A terminator whose edges are aimed later.
    pub fn new(end: End, operand: Option<ValueId>, edges: usize) -> Terminator {
        let edges = (0..edges).map(|_| Edge { target: BlockId(0), args: Vec::new() }).collect();
        Terminator { end, operand, edges, state: None, origin: 0 }
    }

    pub fn jump(edge: Edge) -> Terminator {
        Terminator { end: End::Jump, edges: [edge].into_iter().collect(), ..Terminator::default() }
    }

    pub fn uses(&self) -> impl Iterator<Item = ValueId> {
        self.operand.into_iter().chain(self.edges.iter().flat_map(|edge| edge.args.iter().copied()))
    }

    pub fn uses_mut(&mut self) -> impl Iterator<Item = &mut ValueId> {
        self.operand.iter_mut().chain(self.edges.iter_mut().flat_map(|edge| &mut edge.args))
    }
}
