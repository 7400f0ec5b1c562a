//! Builds the graph to compile, by walking lowered code with its feedback in hand.
//!
//! Each operation becomes the guards and raw operations for what it has seen, and a call may become
//! the callee's own code. Code that never ran becomes an exit.
//!
//! A guard exits to the last *checkpoint*: the start of some earlier operation, since which nothing
//! has happened that a script could notice. The interpreter simply does that stretch again, and
//! learns what the guard missed. So within one operation, every guard comes before any effect.
//!
//! | Module | Job |
//! | --- | --- |
//! | `flow`, `merge` | The walk over blocks and loops; splitting and joining paths |
//! | `frame` | The interpreter frames that the code stands for |
//! | `operation` | The choice of what to build for one operation |
//! | `values` | Boxing, unboxing and type tests |
//! | `arithmetic`, `wide`, `compare` | Operators, and integers that pass 64 bits |
//! | `string` | The length and equality of strings |
//! | `shapes`, `property` | Branching on shapes; reading and writing properties |
//! | `index`, `bounds` | `x[i]`, and checking its range once for a loop |
//! | `call`, `inline`, `intrinsic` | Calls, inlining, and library functions as inline code |
//! | `allocate` | Making cells |
//! | `fiber` | Making and resuming fibers |

mod allocate;
mod arithmetic;
mod bounds;
mod call;
mod compare;
mod fiber;
mod flow;
mod frame;
mod index;
mod inline;
mod intrinsic;
mod merge;
mod operation;
mod property;
mod shapes;
mod string;
mod values;
mod wide;

use std::rc::Rc;

use frame::{Checkpoint, Frame};
use kinx_interp::Site;
use kinx_ir::passes::fold;
use kinx_ir::{
    BlockId, Effects, End, ExitReason, Field, Graph, Helper, Inst, Op, Rep, Terminator, ValueId,
};
use kinx_runtime::{Assumption, Function, Gc, Validity, Value, Vm};
use shapes::KnownShape;

use crate::Options;
use crate::compiled::{Layout, Place};

/// How far feedback is believed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trust {
    /// What has not happened is left to the interpreter.
    Full,
    /// What has not happened is guessed from the types, as suits `native` code.
    Guess,
    /// What has not happened gets general code.
    Partial,
    /// Everything gets general code, which never exits.
    None,
}

#[derive(Clone, Copy)]
pub struct Request {
    pub function: Gc<Function>,
    /// The loop to compile, if not the whole function.
    pub header: Option<BlockId>,
    pub trust: Trust,
    /// Whether to make guesses that feedback cannot correct, and that only a retry drops.
    pub is_bold: bool,
    /// For a loop: registers whose types it may count on at its entry. Valid only while building.
    pub sample: Option<*const Value>,
    /// For code that is made before any feedback: the address of how often it may still run.
    pub blind_counter: Option<usize>,
}

/// A graph, and the tables that its indexes refer to.
pub struct Built {
    pub graph: Graph,
    pub places: Vec<Place>,
    pub layouts: Vec<Layout>,
    /// What was inlined and what was not, if the options ask for it.
    pub remarks: Vec<String>,
    pub inlined_calls: u64,
    /// It calls something that may suspend the running fiber.
    pub may_suspend: bool,
}

/// What is known on the way to the current point.
#[derive(Clone, Default)]
struct Path {
    checkpoint: Option<Checkpoint>,
    shapes: Vec<KnownShape>,
    bounds: Vec<bounds::Bound>,
    /// Fibers' cells, each with the word of its state.
    fiber_states: Vec<(ValueId, ValueId)>,
    /// No script code has run since the assumptions were last checked.
    is_valid: bool,
}

struct Builder<'a> {
    vm: &'a mut Vm,
    options: &'a Options,
    request: Request,
    validity: &'a Rc<Validity>,
    out: Built,
    /// `None` where nothing reaches.
    block: Option<BlockId>,
    path: Path,
    /// The function being compiled, and the calls being inlined into it.
    frames: Vec<Frame>,
    /// The current operation's entry in `places`, once something has needed one.
    place: Option<u32>,
    /// How many loops have been started.
    loops: usize,
    /// The parameters of the innermost loop.
    loop_params: Vec<ValueId>,
    /// Quotients of integers, with the dividend and the divisor.
    quotients: Vec<(ValueId, ValueId, ValueId)>,
    exacts: Vec<wide::Exact>,
    /// The values that have been checked for being plain arrays.
    arrays: Vec<ValueId>,
    /// How many calls that may run script code have been built.
    script_calls: usize,
    /// Values that native code has declared to be strings or Binaries, with that type.
    checked: Vec<(ValueId, kinx_ir::Types)>,
    /// The fibers that this code makes.
    fibers: Vec<fiber::Known>,
    /// The resumable forms that turned out not to be fit for inlining.
    misfits: &'a mut Vec<Gc<Function>>,
}

/// The function must have code, and stay alive as long as the engine.
pub fn build(vm: &mut Vm, options: &Options, request: Request, validity: &Rc<Validity>) -> Built {
    let mut misfits = Vec::new();
    loop {
        let known = misfits.len();
        let built = attempt(vm, options, request, validity, &mut misfits);
        if misfits.len() == known {
            return built;
        }
    }
}

/// The result is of no use if it has added to `misfits`.
fn attempt(
    vm: &mut Vm,
    options: &Options,
    request: Request,
    validity: &Rc<Validity>,
    misfits: &mut Vec<Gc<Function>>,
) -> Built {
    let mut graph = Graph::default();
    let block = Some(graph.add_block());
    let out = Built {
        graph,
        places: vec![Place::none()],
        layouts: Vec::new(),
        remarks: Vec::new(),
        inlined_calls: 0,
        may_suspend: false,
    };
    let path = Path { is_valid: true, ..Path::default() };
    let mut builder = Builder {
        vm,
        options,
        request,
        validity,
        out,
        block,
        path,
        frames: Vec::new(),
        place: None,
        loops: 0,
        loop_params: Vec::new(),
        quotients: Vec::new(),
        exacts: Vec::new(),
        arrays: Vec::new(),
        script_calls: 0,
        checked: Vec::new(),
        fibers: Vec::new(),
        misfits,
    };
    builder.frames.push(Frame::new(request.function, request.trust));
    match request.header {
        Some(header) => builder.compile_loop(header),
        None => builder.compile_function(),
    }
    builder.out
}

impl Builder<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.out.graph
    }

    fn inst(&self, value: ValueId) -> &Inst {
        &self.out.graph[value]
    }

    fn is_enabled(&self, pass: &str) -> bool {
        !self.options.disabled_passes.iter().any(|name| name == pass)
    }

    /// Appends an instruction, unless it folds to a value that exists.
    fn add(&mut self, mut inst: Inst) -> ValueId {
        if let Some(known) = fold(self.graph(), &mut inst) {
            return known;
        }
        if inst.op.exit_reason().is_some() {
            inst.state = inst.state.or(self.path.checkpoint.map(|checkpoint| checkpoint.state));
        }
        if inst.state.is_some() || inst.op.effects().is_some() {
            inst.origin = self.place();
        }
        match self.block {
            Some(block) => self.graph().append(block, inst),
            None => self.graph().insts.push(inst),
        }
    }

    fn emit(&mut self, op: Op, args: &[ValueId], rep: Rep) -> ValueId {
        self.add(Inst::new(op, args, rep))
    }

    fn terminate(&mut self, terminator: Terminator) {
        if let Some(block) = self.block.take() {
            self.graph()[block].terminator = terminator;
        }
    }

    fn exit(&mut self, reason: ExitReason) {
        let (state, origin) =
            (self.path.checkpoint.map(|checkpoint| checkpoint.state), self.place());
        self.terminate(Terminator {
            end: End::Exit(reason),
            state,
            origin,
            ..Terminator::default()
        });
    }

    fn guard(&mut self, condition: ValueId, reason: ExitReason) {
        match self.graph().bits_of(condition) {
            Some(0) => self.exit(reason),
            Some(_) => {}
            None => _ = self.emit(Op::Guard(reason), &[condition], Rep::None),
        }
    }

    fn guard_not(&mut self, condition: ValueId, reason: ExitReason) {
        let opposite = self.not(condition);
        self.guard(opposite, reason);
    }

    /// Relies on `assumption` from here on.
    fn assume(&mut self, assumption: Assumption) {
        self.vm.assume(assumption, self.validity);
        self.check_valid();
    }

    fn check_valid(&mut self) {
        if !std::mem::replace(&mut self.path.is_valid, true) {
            self.emit(Op::CheckValid, &[], Rep::None);
        }
    }

    fn load(&mut self, field: Field, address: &[ValueId], rep: Rep) -> ValueId {
        self.emit(Op::Load(field), address, rep)
    }

    /// Stores into memory that belongs to `owner`, with the barrier if `value` is a word.
    fn store(&mut self, owner: ValueId, field: Field, value: ValueId, address: &[ValueId]) {
        let args = [&[owner, value], address].concat();
        self.emit(Op::Store(field), &args[1..], Rep::None);
        if self.inst(value).rep == Rep::Tagged
            && self.inst(value).types.overlaps(kinx_ir::Types::CELL)
        {
            self.emit(Op::Barrier(field), &args, Rep::None);
        }
        // Doing the stretch again would allocate another cell, so filling this one is no effect.
        let is_new = self.path.checkpoint.is_some_and(|checkpoint| owner >= checkpoint.first_value);
        if !is_new || !matches!(self.inst(owner).op, Op::Allocate(_)) {
            self.path.checkpoint = None;
        }
    }

    /// Calls a helper, whose result is in `rep`. One that leaves a trail takes the engine first.
    fn call_helper(&mut self, helper: Helper, args: &[ValueId], rep: Rep) -> ValueId {
        let engine = helper.leaves_trail.then(|| self.engine());
        let result = self.emit(Op::Runtime(helper), &[engine.as_slice(), args].concat(), rep);

        self.note_effects(helper.effects);

        if helper.leaves_trail {
            self.check_thrown(result);
        }
        result
    }

    fn note_effects(&mut self, effects: Effects) {
        if effects > Effects::Reads {
            self.path.checkpoint = None;
        }
        if effects == Effects::World {
            self.script_calls += 1;
            self.out.may_suspend = true;
            self.path.is_valid = false;
            self.forget_unstable_shapes();
            self.path.fiber_states.clear();
            self.give_up_fiber();
        }
    }

    fn engine(&mut self) -> ValueId {
        let address = std::ptr::from_mut(self.vm).addr();
        self.address(address)
    }

    fn address(&mut self, address: usize) -> ValueId {
        self.graph().int(address as i64)
    }

    /// The operation by its slow path, which covers every case.
    fn perform(&mut self, site: &Site, args: &[ValueId], effects: Effects) -> ValueId {
        let mut operands = vec![self.address(std::ptr::from_ref(site).addr())];
        operands.extend(args.iter().map(|&arg| self.boxed(arg)));
        self.call_helper(
            Helper { effects, ..crate::helpers::PERFORM.helper() },
            &operands,
            Rep::Tagged,
        )
    }

    /// What `find` gives. It may load library code, and a failure there only means knowing less.
    fn ask<T>(
        &mut self,
        find: impl FnOnce(&mut Vm) -> kinx_runtime::Result<Option<T>>,
    ) -> Option<T> {
        find(self.vm).unwrap_or_else(|throw| self.vm.catch(throw).ok().and(None))
    }
}
