//! A function of Kinx code, before and after it is first called.

use std::any::Any;
use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use kinx_ir::tree::{self, FunctionId, Pos, Program, Tracing};
use kinx_ir::{CallTarget, Dynamic, Op, Printer};
use kinx_runtime::{
    Body, Convention, Fiber, FrameInfo, Function, Gc, Host, Hosted, Origin, Result, Resumable,
    Tracer, Value, Vm,
};

use crate::code::{Code, Lowered};
use crate::frame;
use crate::unit::Unit;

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
            dumps.show(vm, "bytecode", &name, || code.listing(self.program()));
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
