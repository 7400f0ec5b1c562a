//! One engine's interpreter: its settings, and its way of loading programs.

use std::cell::Cell;
use std::rc::Rc;

use kinx_frontend::CompileErrors;
use kinx_ir::tree::Program;
use kinx_ir::{BlockId, LowerOptions};
use kinx_runtime::{Closure, Function, Gc, Origin, Result, Source, Value, Vm};

use crate::Dumps;
use crate::unit::Unit;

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

    /// Called at the loop's header when its countdown ends. Gives code to go on in, if there is
    /// any, and the next countdown.
    fn loop_is_due(
        &self,
        vm: &mut Vm,
        function: Gc<Function>,
        header: BlockId,
    ) -> (Option<LoopEntry>, i32);
}

pub struct Interpreter {
    pub(crate) compiler: Option<Rc<dyn Compiler>>,
    pub(crate) dumps: Dumps,
    native_depth_limit: u32,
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
        let library = vm.library();
        let options = kinx_frontend::Options {
            is_global: &|name| vm.has_global(name),
            library_source: &|path| library.using_source(path),
            is_library: source.origin == Origin::Library,
        };
        let shows_tree = self.dumps.shows("ast") && source.origin != Origin::Library;
        let tree = shows_tree.then(|| kinx_frontend::dump_ast(source.name, source.text, &options));
        let compiled = kinx_frontend::compile(source.name, source.text, &options)?;
        if let Some(Ok(tree)) = tree {
            self.dumps.write(vm, &tree);
        }
        for warning in &compiled.warnings {
            vm.streams.write_error(
                format!("{}\n", warning.display(&compiled.sources).to_string().trim_end())
                    .as_bytes(),
            );
        }

        let is_eval = source.origin == Origin::Eval;
        self.evals.set(self.evals.get().saturating_add(is_eval.into()));
        let options = LowerOptions {
            has_own_arguments: is_eval,
            uses_shapes: !is_eval || self.evals.get() <= EVALS_WITH_SHAPES,
            native_depth_limit: self.native_depth_limit,
        };
        let unit = Unit::new(vm, self.clone(), compiled, source.origin, options);
        let main = Unit::function(unit, vm, Program::MAIN);
        Ok(vm.closure(main, Value::NULL))
    }
}
