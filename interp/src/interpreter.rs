//! One engine's interpreter: its settings, and its way of loading programs.

use std::cell::Cell;
use std::rc::Rc;

use kinx_frontend::{CompileErrors, Compiled, Earlier};
use kinx_ir::tree::{FunctionKind, Program, VarId};
use kinx_ir::{BlockId, LowerOptions};
use kinx_runtime::{Closure, Function, Gc, Global, Origin, Result, Source, Value, Vm};

use crate::unit::Unit;
use crate::{Dumps, Script};

/// Past this many, an `eval` makes no shapes of its own, since shapes are never freed.
const EVALS_WITH_SHAPES: u32 = 256;

/// Compiled code for a running loop. It takes the frame's registers and finishes the call.
pub type LoopEntry = unsafe extern "C" fn(*const Value) -> Result<Value>;

/// The tier above, which the interpreter tells when its counters run out.
pub trait Compiler {
    /// Called before the first call of `function`, and whenever its countdown ends. It may set the
    /// function's entry. Gives the number of calls until it wants to be told again.
    fn function_is_due(&self, vm: &mut Vm, function: Gc<Function>) -> i32;

    /// The number of rounds after which a loop first reports.
    fn first_loop_countdown(&self) -> i32;

    /// Called at the loop's header, with its frame's registers, when its countdown ends. Gives code to go on in, if there is
    /// any, and the next countdown.
    fn loop_is_due(
        &self,
        vm: &mut Vm,
        function: Gc<Function>,
        header: BlockId,
        registers: *const Value,
    ) -> (Option<LoopEntry>, i32);
}

pub struct Interpreter {
    pub(crate) compiler: Option<Rc<dyn Compiler>>,
    pub(crate) dumps: Dumps,
    pub(crate) native_depth_limit: u32,
    evals: Cell<u32>,
}

impl Interpreter {
    /// With no compiler to report to, counters only make the interpreter look for interrupts.
    pub const IDLE_COUNTDOWN: i32 = 1 << 12;

    pub fn new(
        compiler: Option<Rc<dyn Compiler>>,
        dumps: Dumps,
        native_depth_limit: u32,
    ) -> Rc<Interpreter> {
        Rc::new(Interpreter { compiler, dumps, native_depth_limit, evals: Cell::new(0) })
    }

    /// Compiles a program to a closure. Call it with [`Vm::COMPILER_STACK`] to spare.
    pub fn load(
        self: &Rc<Self>,
        vm: &mut Vm,
        source: Source<'_>,
    ) -> Result<Gc<Closure>, Box<CompileErrors>> {
        let compiled = self.compile(vm, source, None)?;
        for warning in &compiled.warnings {
            vm.streams.write_error(format!("{}\n", warning.display(&compiled.sources)).as_bytes());
        }
        Ok(self.instantiate(vm, compiled, source.origin, &[]))
    }

    /// The first half of [`Interpreter::load`]: the front end.
    pub fn compile(
        &self,
        vm: &mut Vm,
        source: Source<'_>,
        session: Option<Earlier>,
    ) -> Result<Compiled, Box<CompileErrors>> {
        let (library, is_library) = (vm.library(), source.origin == Origin::Library);
        let options = kinx_frontend::Options {
            // The names that a host adds must not change what the library's own code means.
            is_global: &|name| {
                if is_library { library.has_global(name) } else { vm.has_global(name) }
            },
            library_source: &|path| library.using_source(path),
            is_library,
        };
        let (compiled, tree) =
            kinx_frontend::compile_piece(source.name, source.text, &options, session)?;
        if self.dumps.shows("ast") && !is_library {
            self.dumps.write(vm, &tree.text(&compiled));
        }
        Ok(compiled)
    }

    /// The second half. `shared` has the cells of the variables that other programs use too.
    pub fn instantiate(
        self: &Rc<Self>,
        vm: &mut Vm,
        compiled: Compiled,
        origin: Origin,
        shared: &[(VarId, Gc<Global>)],
    ) -> Gc<Closure> {
        let is_eval = origin == Origin::Eval;
        self.evals.set(self.evals.get().saturating_add(is_eval.into()));
        let options = LowerOptions {
            has_own_arguments: is_eval,
            uses_shapes: !is_eval || self.evals.get() <= EVALS_WITH_SHAPES,
            native_depth_limit: self.native_depth_limit,
        };
        let unit = Unit::new(vm, self.clone(), compiled, origin, options);
        shared.iter().for_each(|&(variable, cell)| Unit::share(unit, vm, variable, cell));
        let main = Unit::function(unit, vm, Program::MAIN);
        vm.closure(main, Value::NULL)
    }

    /// Lowers every function of the program that `main` runs, so that dumps show them all.
    pub fn prepare_all(&self, vm: &mut Vm, main: Gc<Function>) -> Result<()> {
        let Some(unit) = Script::of(&main).map(|script| script.unit) else { return Ok(()) };
        for (id, tree) in unit.program.functions.iter() {
            let function = Unit::function(unit, vm, id);
            let script = Script::of(&function).expect("a unit has only script functions");
            script.prepare(vm, function)?;
            if let (Some(compiler), FunctionKind::Native) = (&self.compiler, &tree.kind) {
                script.count_down(function, compiler.function_is_due(vm, function));
            }
        }
        Ok(())
    }
}
