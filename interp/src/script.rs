//! A function of Kinx code, before and after it is first called.

use std::any::Any;
use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use kinx_ir::analysis::{Flow, Liveness};
use kinx_ir::tree::{self, FunctionId, Pos, Program, Tracing};
use kinx_ir::{BlockId, CallTarget, Dynamic, Graph, Op, Printer, ValueId};
use kinx_runtime::{
    Body, Convention, Fiber, FrameInfo, Function, Gc, Host, Hosted, Origin, Result, Resumable,
    Tracer, Value, Vm,
};

use crate::bytecode::{Instr, Word};
use crate::emit::SwitchTable;
use crate::registers::{Register, Registers};
use crate::unit::Unit;
use crate::{Site, frame};

pub struct Script {
    pub(crate) unit: Hosted<Unit>,
    id: FunctionId,
    code: OnceCell<Code>,
    /// The calls before the current countdown, and what that countdown started from.
    counted: Cell<(u64, i32)>,
    /// How many copies of a shared function lie between this one and the original.
    pub(crate) copy_depth: Cell<u8>,
    is_resumable_form: Cell<bool>,
}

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
    fn new(graph: Graph) -> Lowered {
        debug_assert_eq!(kinx_ir::verify(&graph), Ok(()));
        let flow = Flow::new(&graph);
        let liveness = Liveness::new(&graph, &flow);
        let registers = Registers::assign(&graph, &flow, &liveness);
        Lowered { graph, flow, liveness, registers }
    }
}

/// Lowering and the runtime lay a fiber's cell out alike.
const _: () = assert!(
    kinx_ir::Resumable::LABEL_SLOT as usize == Fiber::STATE_SLOT
        && kinx_ir::Resumable::FIRST_SAVED_SLOT as usize == Fiber::FIRST_SAVED_SLOT
);

impl Host for Script {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.visit(self.unit);
        self.code
            .get()
            .into_iter()
            .flat_map(|code| &code.sites)
            .for_each(|site| site.trace(tracer));
    }

    fn external_size(&self) -> usize {
        self.code.get().map_or(0, |code| code.sites.len() * 256)
    }
}

impl Script {
    pub(crate) fn function(vm: &mut Vm, unit: Hosted<Unit>, id: FunctionId) -> Gc<Function> {
        let signature = unit.plan.signature(&unit.program, id);
        let convention = match (signature.has_depth, signature.has_rest) {
            (true, _) => Convention::Native,
            (_, true) => Convention::Rest,
            _ => Convention::Plain,
        };
        Script::with_params(vm, unit, id, (signature.params, convention))
    }

    fn with_params(
        vm: &mut Vm,
        unit: Hosted<Unit>,
        id: FunctionId,
        params: (u32, Convention),
    ) -> Gc<Function> {
        let script = Script {
            unit,
            id,
            code: OnceCell::new(),
            counted: Cell::new((0, 0)),
            copy_depth: Cell::new(0),
            is_resumable_form: Cell::new(false),
        };
        let name = unit.program.functions[id].name.clone();
        let function = vm.script_function(
            name,
            unit.program.functions[id].tracing != Tracing::Hidden,
            params,
            frame::enter,
            Box::new(script),
        );
        std::hint::black_box(unit);
        function
    }

    /// The script of `function`, unless it is written in Rust.
    pub fn of(function: &Gc<Function>) -> Option<&Script> {
        let Body::Script(script) = &function.body else { return None };
        (&**script as &dyn Any).downcast_ref()
    }

    /// # Safety
    /// `function` must be a script function.
    #[inline(always)]
    pub(crate) unsafe fn of_running<'a>(function: Gc<Function>) -> &'a Script {
        // SAFETY: this crate makes every script function, and gives each a `Script`.
        unsafe {
            let Body::Script(script) = &function.body else { std::hint::unreachable_unchecked() };
            &*std::ptr::from_ref(&**script).cast()
        }
    }

    pub fn program(&self) -> &Program {
        &self.unit.program
    }

    pub fn sources(&self) -> &kinx_frontend::SourceMap {
        &self.unit.sources
    }

    fn tree(&self) -> &tree::Function {
        &self.unit.program.functions[self.id]
    }

    pub fn is_library(&self) -> bool {
        self.unit.origin == Origin::Library
    }

    /// The depth at which a call between native functions throws.
    pub fn native_depth_limit(&self) -> u32 {
        self.unit.interpreter.native_depth_limit
    }

    /// Whether only fibers call it.
    pub fn is_resumable_form(&self) -> bool {
        self.is_resumable_form.get()
    }

    pub fn runs_once(&self) -> bool {
        self.tree().runs_once
    }

    /// The same for a function and all its copies.
    pub fn identity(&self) -> (Value, FunctionId) {
        (self.unit.into(), self.id)
    }

    /// Its code, if it has been called.
    pub fn code(&self) -> Option<&Code> {
        self.code.get()
    }

    /// How often the interpreter has started `function`, whose script this is.
    pub fn calls(&self, function: Gc<Function>) -> u64 {
        let (before, countdown) = self.counted.get();
        before + (countdown - function.counter.get().min(countdown)) as u64
    }

    /// Has the interpreter report after this many more calls.
    pub fn count_down(&self, function: Gc<Function>, calls: i32) {
        self.counted.set((self.calls(function), calls));
        function.counter.set(calls);
    }

    /// Lowers and links `function`, whose script this is, unless that has been done.
    pub fn prepare(&self, vm: &mut Vm, function: Gc<Function>) -> Result<&Code> {
        if let Some(code) = self.code.get() {
            return Ok(code);
        }
        let lowered = vm.with_stack(Vm::COMPILER_STACK / 2, |_| {
            Ok(Lowered::new(self.unit.plan.lower(&self.unit.program, self.id)))
        })?;
        Ok(self.link(vm, function, Rc::new(lowered)))
    }

    fn link(&self, vm: &mut Vm, function: Gc<Function>, lowered: Rc<Lowered>) -> &Code {
        let code = crate::emit::emit(vm, function, self.unit, lowered);
        let code = self.code.get_or_init(|| code);
        vm.heap.count_external(self.external_size());
        let dumps = &self.unit.interpreter.dumps;
        if !dumps.stages.is_empty() && dumps.covers(&function.name(), self.is_library()) {
            let printer = Printer::new(&code.lowered.graph, Some(self.program()));
            let name = function.name();
            dumps.show(vm, "lowered", &name, || printer.text());
            dumps.show(vm, "bytecode", &name, || code.listing());
            if dumps.shows("dot") {
                dumps.write(vm, &printer.dot(&name));
            }
        }
        code
    }

    /// A copy of `function` with feedback of its own, if it is one that many callers share for
    /// calling their blocks. In the copy, the block is always the same one.
    pub(crate) fn copy_for_site(
        vm: &mut Vm,
        function: Gc<Function>,
        depth: u8,
    ) -> Result<Option<Gc<Function>>> {
        let Some(script) = Script::of(&function).filter(|script| script.is_library()) else {
            return Ok(None);
        };
        let lowered = &script.prepare(vm, function)?.lowered;
        let graph = &lowered.graph;
        let calls_parameter = |inst: &kinx_ir::Inst| {
            matches!(inst.op, Op::Dynamic(Dynamic::Call(CallTarget::Value, _)))
                && graph[inst.args[0]].op == Op::Param
        };
        if !graph.insts.values().any(calls_parameter) {
            return Ok(None);
        }
        let copy = Script::function(vm, script.unit, script.id);
        let copied = Script::of(&copy).expect("it was made from a script");
        copied.copy_depth.set(depth);
        copied.link(vm, copy, lowered.clone());
        Ok(Some(copy))
    }

    /// The form in which a fiber runs `function`, if it has one.
    pub fn resumable(vm: &mut Vm, function: Gc<Function>) -> Result<Option<Resumable>> {
        let script = Script::of(&function).filter(|_| function.convention == Convention::Plain);
        let Some(script) = script else { return Ok(None) };
        let original = &script.prepare(vm, function)?.lowered.graph;
        let Some(kinx_ir::Resumable { graph, slots }) = kinx_ir::Resumable::of(original) else {
            return Ok(None);
        };
        let params = (kinx_ir::Resumable::PARAMS, Convention::Plain);
        let form = Script::with_params(vm, script.unit, script.id, params);
        let made = Script::of(&form).expect("it was made from a script");
        made.is_resumable_form.set(true);
        made.link(vm, form, Rc::new(Lowered::new(graph)));
        Ok(Some(Resumable { function: form, slots }))
    }

    /// What a stack trace says of a frame of this function.
    pub fn describe(&self, position: u32) -> FrameInfo {
        let location = self.unit.sources.locate(Pos(position));
        let is_top_level = self.id == Program::MAIN;
        let is_eval = is_top_level && self.unit.origin == Origin::Eval;
        FrameInfo {
            function: if is_eval { "<eval-block>".into() } else { self.tree().name.clone() },
            file: location.file.into(),
            line: location.line,
            is_top_level,
            is_anonymous: self.tree().tracing == Tracing::Anonymous,
        }
    }

    /// Where its definition starts.
    pub fn position(&self) -> u32 {
        self.tree().pos.0
    }
}

impl Code {
    /// The site of an operation that is not a constant.
    pub fn site(&self, value: ValueId) -> &Site {
        &self.sites[self.site_of[value] as usize]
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
