//! From our IR to Cranelift's, and from there to executable memory.
//!
//! Cranelift is left with instruction selection and register allocation: every check that can go
//! has gone by now. Code pages are written first and made executable afterwards, never both.
//!
//! | Module | Job |
//! | --- | --- |
//! | `function`, `layout` | The walk over a graph's blocks, and their order in memory |
//! | `arithmetic`, `words` | Raw numbers; boxing, unboxing and type tests |
//! | `memory` | Loads, stores, allocation and the write barrier |
//! | `calls` | Entering compiled code, and calling out of it |
//! | `exits`, `homes` | Guards, their cold blocks, and the values saved for them |

mod arithmetic;
mod calls;
mod exits;
mod function;
mod homes;
mod layout;
mod memory;
mod words;

use cranelift_codegen::Context;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, Signature};
use cranelift_codegen::isa::CallConv;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Linkage, Module, default_libcall_names};
use kinx_ir::Graph;
use kinx_runtime::Vm;
use kinx_runtime::layout::VM_MAILBOX;
use target_lexicon::Triple;

use crate::compiled::Compiled;
use crate::exit::{Exit, Recipe};

/// The addresses that one piece of code is built around.
#[derive(Clone, Copy)]
pub struct Target {
    /// Which compilation it is.
    pub number: usize,
    vm: usize,
    spilled: usize,
    compiled: usize,
    validity: usize,
    /// The function, unless the code is for a loop.
    function: Option<usize>,
}

impl Target {
    pub fn new(vm: &mut Vm, compiled: &Compiled, number: usize) -> Target {
        Target {
            number,
            spilled: vm.spilled.as_mut_ptr().addr(),
            vm: std::ptr::from_mut(vm).addr(),
            compiled: std::ptr::from_ref(compiled).addr(),
            validity: compiled.validity.flag_address(),
            function: compiled
                .request
                .header
                .is_none()
                .then(|| compiled.request.function.address()),
        }
    }
}

/// Finished code, and what is needed to walk and leave its frames.
pub struct Machine {
    pub start: usize,
    pub size: usize,
    pub exits: Vec<Exit>,
    pub recipes: Vec<Recipe>,
    /// The end of each stretch of code that calls, and its place.
    calls: Vec<(u32, u32)>,
}

impl Machine {
    /// The place of the call that returns to `address`, if that is in this code.
    pub fn place_of_call(&self, address: usize) -> Option<u32> {
        let offset = address.checked_sub(self.start).filter(|&offset| offset <= self.size)?;
        let index = self.calls.partition_point(|call| (call.0 as usize) < offset);
        Some(self.calls.get(index).map_or(0, |call| call.1))
    }
}

pub struct Backend {
    /// Always there, until it is dropped.
    module: Option<JITModule>,
    context: Context,
    builder: FunctionBuilderContext,
    trampoline: usize,
}

fn signature(convention: CallConv, params: usize, results: usize) -> Signature {
    let words = |count| vec![AbiParam::new(I64); count];
    Signature { params: words(params), returns: words(results), call_conv: convention }
}

fn host_convention() -> CallConv {
    CallConv::triple_default(&Triple::host())
}

fn text(error: impl ToString) -> String {
    error.to_string()
}

impl Backend {
    pub fn new() -> Result<Backend, String> {
        let mut flags = settings::builder();
        let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
        let choices = [
            ("opt_level", "speed"),
            ("enable_verifier", verifies),
            ("preserve_frame_pointers", "true"),
            ("unwind_info", "false"),
            ("enable_alias_analysis", "false"),
            ("is_pic", "false"),
            ("use_colocated_libcalls", "false"),
        ];
        choices.into_iter().try_for_each(|(name, value)| flags.set(name, value)).map_err(text)?;
        let isa = cranelift_native::builder()?.finish(settings::Flags::new(flags)).map_err(text)?;
        let module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
        let context = module.make_context();
        let mut backend = Backend {
            module: Some(module),
            context,
            builder: FunctionBuilderContext::new(),
            trampoline: 0,
        };
        backend.trampoline = backend.define_trampoline()?;
        Ok(backend)
    }

    fn module(&mut self) -> &mut JITModule {
        self.module.as_mut().expect("it is taken only to be dropped")
    }

    /// Starts a new function in the context.
    fn declare(&mut self, name: &str, signature: Signature) -> Result<FuncId, String> {
        self.context.clear();
        let id = self.module().declare_function(name, Linkage::Local, &signature).map_err(text)?;
        self.context.func.signature = signature;
        Ok(id)
    }

    /// Compiles the function in the context, and gives its address.
    fn define(&mut self, id: FuncId) -> Result<usize, String> {
        let module = self.module.as_mut().expect("it is taken only to be dropped");
        module.define_function(id, &mut self.context).map_err(|error| format!("{error:?}"))?;
        module.finalize_definitions().map_err(text)?;
        Ok(module.get_finalized_function(id).addr())
    }

    /// `(helper, vm, a, b)`: calls `helper(vm, a, b)` and leaves its result in the engine's mailbox,
    /// with every register as it was.
    fn define_trampoline(&mut self) -> Result<usize, String> {
        let id = self.declare("kinx:trampoline", signature(CallConv::PreserveAll, 4, 0))?;
        let config = self.module().target_config();
        let mut builder = FunctionBuilder::new(&mut self.context.func, &mut self.builder);
        let block = builder.create_block();
        builder.append_block_params_for_function_params(block);
        builder.switch_to_block(block);
        let params = builder.block_params(block).to_vec();
        let helper = builder.import_signature(signature(host_convention(), 3, 1));
        let call = builder.ins().call_indirect(helper, params[0], &params[1..]);
        let result = builder.inst_results(call)[0];
        builder.ins().store(MemFlagsData::trusted(), result, params[1], VM_MAILBOX);
        builder.ins().return_(&[]);
        builder.seal_all_blocks();
        builder.finalize(config);
        self.define(id)
    }

    pub fn compile(
        &mut self,
        name: &str,
        graph: &Graph,
        target: Target,
        wants_assembly: bool,
        show: &mut dyn FnMut(&'static str, &dyn Fn() -> String),
    ) -> Result<Machine, String> {
        // Callers may fill more registers than the function has parameters for.
        let params = (graph[graph.entry()].params.len() + usize::from(target.function.is_some()))
            .min(calls::ENTRY_PARAMS);
        let id = self.declare(
            &format!("kinx:{name} #{}", target.number),
            signature(host_convention(), params, 1),
        )?;
        let module = self.module.as_mut().expect("it is taken only to be dropped");
        let itself = module.declare_func_in_func(id, &mut self.context.func);
        let builder = FunctionBuilder::new(&mut self.context.func, &mut self.builder);
        let (exits, recipes) = function::translate(
            builder,
            graph,
            target,
            (itself, self.trampoline),
            module.target_config(),
        );
        show("clif", &|| self.context.func.display().to_string());
        self.context.set_disasm(wants_assembly);
        let start = self.define(id)?;

        let code = self.context.compiled_code().expect("it has just been compiled");
        show("asm", &|| code.vcode.clone().unwrap_or_default());
        let stretches =
            code.buffer.get_srclocs_sorted().iter().filter(|stretch| !stretch.loc.is_default());
        let calls = stretches.map(|stretch| (stretch.end, stretch.loc.bits())).collect();
        Ok(Machine { start, size: code.code_buffer().len(), exits, recipes, calls })
    }
}

impl Drop for Backend {
    fn drop(&mut self) {
        // SAFETY: a backend lasts as long as its engine, so none of its code will run again.
        self.module.take().into_iter().for_each(|module| unsafe { module.free_memory() });
    }
}
