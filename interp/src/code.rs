//! A function that is ready to run: its graph, its bytecode, and the maps between the two.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use kinx_ir::analysis::{Flow, Liveness};
use kinx_ir::{BlockId, CallTarget, Dynamic, Graph, Op, ValueId};
use kinx_runtime::Value;

use crate::Site;
use crate::bytecode::{Instr, Word};
use crate::emit::SwitchTable;
use crate::registers::{Register, Registers};

/// A function's graph and registers, which copies of the function share.
pub struct Lowered {
    pub graph: Graph,
    pub flow: Flow,
    pub liveness: Liveness,
    pub registers: Registers,
}

/// A function ready to run.
pub struct Code {
    pub lowered: Rc<Lowered>,
    pub(crate) words: Box<[Word]>,
    /// The index in `sites` of the site that each instruction belongs to.
    pub(crate) site_at: Box<[u32]>,
    pub(crate) sites: Box<[Site]>,
    /// The index in `sites` of each operation that is not a constant.
    pub(crate) site_of: SecondaryMap<ValueId, u32>,
    pub(crate) constants: SecondaryMap<ValueId, Option<Value>>,
    pub(crate) ends: SecondaryMap<BlockId, BlockCode>,
    pub(crate) switches: Vec<Rc<SwitchTable>>,
    /// Each loop's header, and the instruction that counts its rounds.
    pub(crate) loops: Vec<(BlockId, u32)>,
}

/// Where a block's code is.
#[derive(Clone, Copy, Default)]
pub(crate) struct BlockCode {
    pub start: u32,
    /// The first instruction of its terminator.
    pub end: u32,
    /// The terminator's own instruction, or for a switch its index in `switches`.
    pub decision: u32,
}

impl Lowered {
    pub(crate) fn new(graph: Graph) -> Lowered {
        debug_assert_eq!(kinx_ir::verify(&graph), Ok(()));
        let flow = Flow::new(&graph);
        let liveness = Liveness::new(&graph, &flow);
        let registers = Registers::assign(&graph, &flow, &liveness);
        Lowered { graph, flow, liveness, registers }
    }
}

impl Code {
    /// The site of an operation that is not a constant.
    pub fn site(&self, value: ValueId) -> &Site {
        &self.sites[self.site_of[value] as usize]
    }

    /// The operation that has this site. It takes a search.
    pub fn value_of(&self, site: &Site) -> Option<ValueId> {
        let graph = &self.lowered.graph;
        let mut values = graph.order.iter().flat_map(|&block| &graph[block].insts).copied();
        values.find(|&value| self.constant(value).is_none() && std::ptr::eq(self.site(value), site))
    }

    /// The value of an operation that is a constant. Constants have no register.
    pub fn constant(&self, value: ValueId) -> Option<Value> {
        self.constants[value]
    }

    pub fn register(&self, value: ValueId) -> Register {
        self.lowered.registers.of(value)
    }

    /// Where to resume to run the block from its start.
    pub fn start_of(&self, block: BlockId) -> u32 {
        self.ends[block].start
    }

    /// Where to resume to run the block's terminator.
    pub fn end_of(&self, block: BlockId) -> u32 {
        self.ends[block].end
    }

    /// Has every loop around the block report within `rounds` more rounds.
    pub fn hasten_loops_around(&self, block: BlockId, rounds: i32) {
        let flow = &self.lowered.flow;
        let position = flow.position[block];
        for &(header, index) in &self.loops {
            if flow.position[header] < position && flow.loop_end(header) >= Some(position) {
                let countdown = &self.instr(index).a;
                countdown.set((countdown.get() as i32).min(rounds) as u32);
            }
        }
    }

    /// Whether one of its method calls has met several shapes: on `this`, or else on other values.
    pub fn has_polymorphic_calls(&self, on_this: bool) -> bool {
        let graph = &self.lowered.graph;
        graph.order.iter().flat_map(|&block| &graph[block].insts).any(|&value| {
            matches!(graph[value].op, Op::Dynamic(Dynamic::Call(CallTarget::Method(_), _)))
                && (graph[graph[value].args[0]].op == Op::Dynamic(Dynamic::This)) == on_this
                && self.site(value).shapes().entries().len() > 1
        })
    }

    pub fn has_loops(&self) -> bool {
        !self.loops.is_empty()
    }

    /// How many of its operations have run.
    pub fn executed_size(&self) -> usize {
        self.sites.iter().filter(|site| site.profile().has_run).count()
    }

    /// How many operations the loop at `header` has, or with none the whole function. Code that
    /// does little but branch is measured by its blocks instead.
    pub fn size_of(&self, header: Option<BlockId>) -> usize {
        let Lowered { graph, flow, .. } = &*self.lowered;
        let extent = header.and_then(|header| Some(flow.position[header]..=flow.loop_end(header)?));
        let Some(extent) = extent else { return self.size().max(graph.order.len()) };
        let blocks = &graph.order[extent];
        blocks.len().max(blocks.iter().map(|&block| graph[block].insts.len()).sum())
    }

    /// How many operations it has.
    pub fn size(&self) -> usize {
        self.sites.len()
    }

    /// A site in or close to the block, for a stack trace to point at.
    pub fn site_near(&self, block: BlockId) -> Option<&Site> {
        self.sites.get(self.site_at[self.start_of(block) as usize] as usize).or(self.sites.last())
    }

    /// The site of the instruction at `pc`.
    ///
    /// # Safety
    /// It must point into this code.
    #[inline(always)]
    pub(crate) unsafe fn site_around(&self, pc: *const Instr) -> &Site {
        // SAFETY: the table has an entry for each instruction, and each entry names a site.
        unsafe {
            let index =
                self.site_at.get_unchecked(pc.offset_from_unsigned(self.words.as_ptr().cast()));
            self.sites.get_unchecked(*index as usize)
        }
    }
}
