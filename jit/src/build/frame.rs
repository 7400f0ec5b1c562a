//! The interpreter frames that the code being built stands for, and their states at an exit.

use cranelift_entity::{EntityRef, SecondaryMap};
use kinx_interp::{Code, ResumedFrame, Resumption, Script, Site};
use kinx_ir::analysis::LastUses;
use kinx_ir::{
    BlockId, Condition, End, ExitReason, FrameState, Inst, Op, Rep, StateId, Terminator, Types,
    ValueId,
};
use kinx_runtime::{Convention, Function, Gc};
use rustc_hash::FxHashMap;

use super::merge::Merge;
use super::{Builder, Trust};
use crate::compiled::{FiberStart, Layout, Place};
use crate::helpers;

#[derive(Clone, Copy, PartialEq)]
pub struct Checkpoint {
    pub state: StateId,
    /// Values from this one on were made after it.
    pub first_value: ValueId,
    /// How many frames it has.
    pub depth: usize,
}

pub struct Frame {
    pub function: Gc<Function>,
    pub code: &'static Code,
    pub trust: Trust,
    /// What stands for each lowered value, here.
    pub values: SecondaryMap<ValueId, Option<ValueId>>,
    /// The lowered values that have been defined in or passed to the current block.
    pub defined: Vec<ValueId>,
    pub last_uses: LastUses,
    pub block: BlockId,
    /// The index of the current operation in its block.
    pub index: usize,
    pub site: Option<&'static Site>,
    /// Where the current operation throws to, and the values that go there.
    pub handler: Option<(BlockId, Vec<ValueId>)>,
    /// The edges that are waiting for each block to be built.
    pub pending: FxHashMap<BlockId, Merge>,
    pub returns: Merge,
    /// The positions of the blocks to compile. An edge to any other exits.
    pub extent: std::ops::RangeInclusive<usize>,
    /// The frames below, as they are for the whole of this call.
    pub callers: (Vec<ResumedFrame>, Vec<ValueId>),
    pub caller_place: u32,
    /// How often this call runs for each run of the code being compiled.
    pub frequency: f32,
    /// How many runs of this frame the counts of its calls stand for.
    pub runs: f32,
    /// If only a first stretch is inlined: where the paths go that need the real call.
    pub abandoned: Option<Merge>,
    /// It is an inlined fiber's own function. The last of the callers' values is then the cell.
    pub is_fiber: bool,
}

impl Frame {
    /// The function must be pinned, and have code.
    pub fn new(function: Gc<Function>, trust: Trust) -> Frame {
        let code =
            Script::of(&function).and_then(Script::code).expect("the function has been prepared");
        // SAFETY: the code lives as long as its function, which is pinned.
        let code: &'static Code = unsafe { &*std::ptr::from_ref(code) };
        Frame {
            function,
            code,
            trust: if function.convention == Convention::Native {
                trust.max(Trust::Guess)
            } else {
                trust
            },
            values: SecondaryMap::new(),
            defined: Vec::new(),
            last_uses: LastUses::default(),
            block: code.lowered.graph.entry(),
            index: 0,
            site: None,
            handler: None,
            pending: FxHashMap::default(),
            returns: Merge::default(),
            extent: 0..=code.lowered.graph.order.len() - 1,
            callers: Default::default(),
            caller_place: 0,
            frequency: 1.0,
            runs: Script::of(&function).map_or(1, |script| script.calls(function).max(1)) as f32,
            abandoned: None,
            is_fiber: false,
        }
    }

    pub fn define(&mut self, lowered: ValueId, value: ValueId) {
        self.values[lowered] = Some(value);
        self.defined.push(lowered);
    }

    /// The lowered values that an edge carries to `block`: those live there, then its parameters.
    pub fn inputs(&self, block: BlockId) -> impl Iterator<Item = ValueId> + use<> {
        let code = self.code;
        let live = code
            .lowered
            .liveness
            .live_in(block)
            .iter()
            .filter(|&&value| code.constant(value).is_none());
        live.chain(&code.lowered.graph[block].params).copied()
    }

    pub fn covers(&self, block: BlockId) -> bool {
        self.extent.contains(&self.code.lowered.flow.position[block])
    }

    /// All frames down to this one, stopped at the instruction `index`, with the values that are
    /// needed from the operation `from` of the block on.
    pub fn state(&mut self, index: u32, from: usize) -> (Vec<ResumedFrame>, Vec<ValueId>) {
        self.defined.retain(|&value| self.last_uses.is_needed_from(value, self.index));
        let live = self
            .defined
            .iter()
            .copied()
            .filter(|&value| self.last_uses.is_needed_from(value, from));
        let (mut frames, mut values) = self.callers.clone();
        values
            .extend(live.clone().map(|value| self.values[value].expect("a live value is defined")));
        frames.push(ResumedFrame {
            function: self.function,
            index,
            registers: live.map(|value| self.code.register(value)).collect(),
        });
        (frames, values)
    }

    /// [`Frame::state`] while the current operation's call is in progress.
    pub fn state_in_call(&mut self) -> (Vec<ResumedFrame>, Vec<ValueId>) {
        let site = self.site.expect("only an operation calls");
        self.state(site.index, self.index + usize::from(self.handler.is_none()))
    }

    /// [`Frame::state`] while the current operation runs the inlined fiber that has `cell`. An exit
    /// suspends the fiber, and this frame resumes it once more.
    pub fn state_in_resume(&mut self, cell: ValueId) -> (Vec<ResumedFrame>, Vec<ValueId>) {
        let site = self.site.expect("only an operation calls");
        let (frames, mut values) = self.state(site.start, self.index);
        values.push(cell);
        (frames, values)
    }
}

impl Builder<'_> {
    pub(super) fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("there is always a frame")
    }

    pub(super) fn trust(&self) -> Trust {
        self.frames.last().expect("there is always a frame").trust
    }

    /// What stands for a lowered value of the current frame.
    pub(super) fn operand(&mut self, lowered: ValueId) -> ValueId {
        match self.frame().code.constant(lowered) {
            Some(value) => self.constant(value),
            None => self.frame().values[lowered].expect("a value is defined before it is used"),
        }
    }

    /// The current operation's entry in the table of places.
    pub(super) fn place(&mut self) -> u32 {
        let frame = self.frames.last().expect("there is always a frame");
        *self.place.get_or_insert_with(|| {
            let place = Place {
                function: Some(frame.function),
                site: frame.site,
                block: frame.block,
                caller: frame.caller_place,
            };
            self.out.places.push(place);
            self.out.places.len() as u32 - 1
        })
    }

    fn add_state(
        &mut self,
        (frames, values): (Vec<ResumedFrame>, Vec<ValueId>),
        how: Resumption,
    ) -> StateId {
        let fibers = (self.frames.iter().enumerate().filter(|(_, frame)| frame.is_fiber))
            .map(|(index, frame)| FiberStart { frame: index, cell: frame.callers.1.len() - 1 })
            .collect();
        self.out.layouts.push(Layout { frames, how, fibers });
        let layout = self.out.layouts.len() as u32 - 1;
        self.graph().states.push(FrameState { layout, values, virtuals: Vec::new() })
    }

    /// Makes sure that there is a checkpoint, at the instruction `index` if a new one is needed.
    pub(super) fn checkpoint(&mut self, index: u32) {
        if self.path.checkpoint.is_some() {
            return;
        }
        let frame = self.frame();
        let state = frame.state(index, frame.index);
        let state = self.add_state(state, Resumption::Run);
        let first_value = ValueId::new(self.graph().insts.len());
        self.path.checkpoint = Some(Checkpoint { state, first_value, depth: self.frames.len() });
        if self.options.forced_exits.is_some() {
            let engine = self.engine();
            let stays = self.call_helper(helpers::ROLL_DICE.helper(), &[engine], Rep::Bool);
            self.guard(stays, ExitReason::Forced);
        }
    }

    /// Sends a call's throw to the nearest handler among the frames, or else out of the function.
    pub(super) fn check_thrown(&mut self, result: ValueId) {
        // A throw that leaves an inlined fiber must also end it, which is left to the interpreter.
        let stops = |frame: &Frame| frame.handler.is_some() || frame.is_fiber;
        let Some(depth) = self.frames.iter().rposition(stops) else {
            self.emit(Op::Propagate, &[result], Rep::None);
            return;
        };
        let thrown = self.graph().constant(0, Rep::Tagged, Types::NONE);
        let is_fine = self.compare(Condition::Ne, result, thrown);
        let frame = &self.frames[depth];
        let is_compiled = |&(handler, _): &(BlockId, _)| {
            let first = frame.code.lowered.graph[handler].insts.first();
            let has_caught = first.is_some_and(|&catch| frame.code.site(catch).profile().has_run);
            (has_caught || frame.trust != Trust::Full) && frame.covers(handler)
        };
        if let Some((handler, values)) = frame.handler.clone().filter(is_compiled) {
            let (fine, caught) = self.fork(is_fine);
            self.enter(caught, true);
            self.path.checkpoint = None;
            let mut merge = self.frames[depth].pending.remove(&handler).unwrap_or_default();
            self.jump(&mut merge, values);
            self.frames[depth].pending.insert(handler, merge);
            self.enter(fine, false);
            return;
        }
        let state = self.frame().state_in_call();
        let state = Some(self.add_state(state, Resumption::Unwind));
        self.add(Inst {
            state,
            ..Inst::new(Op::Guard(ExitReason::Exception), &[is_fine], Rep::None)
        });
    }

    pub(super) fn end_with(&mut self, end: End, operand: Option<ValueId>) {
        self.terminate(Terminator::new(end, operand, 0));
    }
}
