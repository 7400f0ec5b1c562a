//! Wires the runtime, the library and the two tiers into one engine.

use std::rc::Rc;
use std::sync::Arc;

use kinx_interp::{Compiler, Dumps, Interpreter, Script};
use kinx_jit::{Jit, Mode};
use kinx_runtime::{
    Closure, EngineFactory, FrameInfo, Function, Gc, Result, Resumable, Source, Trail, Vm,
    VmOptions,
};
use kinx_stdlib::Stdlib;

/// Everything that can be chosen about an engine.
#[derive(Clone)]
pub struct Settings {
    pub vm: VmOptions,
    pub jit: kinx_jit::Options,
    pub dumps: Dumps,
    /// This nested call of a native function throws.
    pub native_depth_limit: u32,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            vm: VmOptions::default(),
            jit: kinx_jit::Options::default(),
            dumps: Dumps::default(),
            native_depth_limit: kinx_ir::LowerOptions::default().native_depth_limit,
        }
    }
}

pub struct Tiers {
    pub interpreter: Rc<Interpreter>,
    jit: Option<Rc<Jit>>,
    settings: Settings,
}

impl Tiers {
    pub fn new_engine(settings: Settings) -> (Box<Vm>, Rc<Tiers>) {
        let is_on = settings.jit.mode != Mode::Off;
        let jit = is_on.then(|| Jit::new(settings.jit.clone(), settings.dumps.clone()));
        let compiler = jit.clone().map(|jit| jit as Rc<dyn Compiler>);
        let interpreter =
            Interpreter::new(compiler, settings.dumps.clone(), settings.native_depth_limit);
        let tiers = Rc::new(Tiers { interpreter, jit, settings });
        (Vm::new(&tiers.settings.vm, tiers.clone(), Rc::new(Stdlib)), tiers)
    }

    pub fn stats(&self) -> kinx_jit::Stats {
        self.jit.as_ref().map(|jit| jit.stats()).unwrap_or_default()
    }
}

impl kinx_runtime::Tiers for Tiers {
    fn load(&self, vm: &mut Vm, source: Source<'_>) -> Result<Gc<Closure>> {
        let loaded = self.interpreter.load(vm, source);
        loaded.map_err(|errors| vm.throw("CompileException", errors.to_string().trim_end()))
    }

    unsafe fn walk(&self, trail: Trail, visit: &mut dyn FnMut(Gc<Function>, u32)) {
        // SAFETY: passed on from the caller.
        unsafe {
            match self.jit.as_ref().filter(|_| trail.site % 2 == 1) {
                Some(jit) => jit.walk(trail, visit),
                None => Interpreter::walk(trail, visit),
            }
        }
    }

    fn describe(&self, function: Gc<Function>, position: u32) -> FrameInfo {
        Script::of(&function).expect("only script functions have frames").describe(position)
    }

    fn resumable(&self, vm: &mut Vm, function: Gc<Function>) -> Result<Option<Resumable>> {
        Script::resumable(vm, function)
    }

    fn engine_factory(&self) -> EngineFactory {
        let settings = self.settings.clone();
        Arc::new(move || Tiers::new_engine(settings.clone()).0)
    }
}
