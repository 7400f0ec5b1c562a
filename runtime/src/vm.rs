//! One engine's state. Nothing is shared between engines, so each thread can have its own.

use std::any::{Any, TypeId};
use std::hash::BuildHasher;
use std::rc::Rc;

use rustc_hash::FxBuildHasher;

use crate::assumption::Dependents;
use crate::control::{Context, InterruptHandlers, StackPool, Worker};
use crate::heap::{Gc, Heap};
use crate::library::Loaded;
use crate::object::{MemberCache, Shapes};
use crate::roots::Roots;
use crate::symbol::Symbols;
use crate::{
    Closure, FrameInfo, Function, Halt, HostClass, Interrupts, Library, Obj, Result, Resumable,
    Str, Streams, Trail, Value,
};

/// Source text to compile.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// The file's name as given.
    pub name: &'a str,
    pub text: &'a [u8],
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// A program of the user's.
    Script,
    /// The text of an `eval`. Its `$$` is the arguments that its closure is called with.
    Eval,
    /// A module of the library.
    Library,
}

pub type EngineFactory = std::sync::Arc<dyn Fn() -> Box<Vm> + Send + Sync>;

/// What the runtime needs from the crates above it, which run Kinx code.
pub trait Tiers {
    /// Compiles a program to a closure. A compile error throws `CompileException`.
    fn load(&self, vm: &mut Vm, source: Source<'_>) -> Result<Gc<Closure>>;

    /// Visits the function and source position of each frame from `trail` to the start of its
    /// activation, innermost first.
    ///
    /// # Safety
    /// The frames must be on a stack now.
    unsafe fn walk(&self, trail: Trail, visit: &mut dyn FnMut(Gc<Function>, u32));

    /// What a trace says of a frame that [`Tiers::walk`] visited.
    fn describe(&self, function: Gc<Function>, position: u32) -> FrameInfo;

    /// The form in which a fiber runs `function`, if it has a `yield` of its own.
    fn resumable(&self, vm: &mut Vm, function: Gc<Function>) -> Result<Option<Resumable>>;

    /// Makes further engines that are set up like this one, on any thread.
    fn engine_factory(&self) -> EngineFactory;
}

#[derive(Clone, Debug, Default)]
pub struct VmOptions {
    /// The most bytes that live data may take.
    pub max_heap: Option<usize>,
    pub gc_stress: bool,
}

const STATE_BUCKETS: usize = 32;

type StateBucket = Vec<(TypeId, Rc<dyn Any>)>;

#[cold]
fn add_state<T: Any + Default>(bucket: &mut StateBucket) -> Rc<dyn Any> {
    let state = Rc::new(T::default());
    bucket.push((TypeId::of::<T>(), state.clone()));
    state
}

/// The state of one engine. It never moves: compiled code addresses its fields directly.
#[repr(C)]
pub struct Vm {
    /// The running fiber's stacks.
    pub context: Context,
    /// What is being thrown.
    pub(crate) exception: Value,
    pub(crate) epoch: u32,
    /// The parameters past the fourth, between a call and the callee's first instruction.
    pub spilled: Box<[Value]>,
    /// Where a call that preserves all registers leaves its result.
    pub mailbox: u64,
    pub heap: Heap,

    pub(crate) shapes: Shapes,
    pub(crate) symbols: Symbols,
    pub(crate) member_cache: MemberCache,
    pub(crate) member_misses: u32,
    pub(crate) tables: [Option<Obj>; 5],
    pub(crate) byte_strings: [Option<Str>; 256],
    pub(crate) bound: Option<Gc<Function>>,
    /// The library's `Fiber`, once it has made one.
    pub fiber_class: Option<HostClass>,
    pub(crate) has_stand_ins: bool,
    pub(crate) scratch: Vec<u8>,
    pub(crate) roots: Roots,
    pub(crate) dependents: Dependents,
    pub(crate) halted: Option<Halt>,
    pub(crate) interrupts: Interrupts,
    pub(crate) interrupt_handlers: InterruptHandlers,
    pub(crate) loaded: Loaded,
    pub(crate) library: Rc<dyn Library>,
    pub tiers: Rc<dyn Tiers>,
    pub streams: Streams,
    states: [StateBucket; STATE_BUCKETS],
    pub(crate) stacks: Rc<StackPool>,
    #[expect(clippy::vec_box, reason = "a worker's frames point to it, so it must not move")]
    pub(crate) idle_workers: Vec<Box<Worker>>,
}

impl Vm {
    pub fn new(options: &VmOptions, tiers: Rc<dyn Tiers>, library: Rc<dyn Library>) -> Box<Vm> {
        let mut vm = Box::new(Vm {
            context: Context::IDLE,
            exception: Value::NULL,
            epoch: 0,
            spilled: vec![Value::NULL; Vm::MAX_PARAMS].into(),
            mailbox: 0,
            heap: Heap::new(options.max_heap, options.gc_stress),
            shapes: Shapes::new(),
            symbols: Symbols::default(),
            member_cache: MemberCache::default(),
            member_misses: 0,
            tables: [None; 5],
            byte_strings: [None; 256],
            bound: None,
            fiber_class: None,
            has_stand_ins: false,
            scratch: Vec::new(),
            roots: Roots::default(),
            dependents: Dependents::default(),
            halted: None,
            interrupts: Interrupts::default(),
            interrupt_handlers: InterruptHandlers::default(),
            loaded: Loaded::default(),
            library,
            tiers,
            streams: Streams::standard(),
            states: Default::default(),
            stacks: Rc::default(),
            idle_workers: Vec::new(),
        });
        vm.intern_well_known();
        if options.max_heap.is_some() {
            vm.interrupts();
        }
        vm
    }

    /// Call this before code that reaches the engine by a pointer of its own, as compiled code and
    /// other fibers do. Without it the compiler may take this reference for the only way in, and
    /// drop or delay stores that such code must see.
    #[inline(always)]
    pub(crate) fn lend(&mut self) {
        // SAFETY: it does nothing.
        unsafe {
            std::arch::asm!("/* {} */", in(reg) std::ptr::from_mut(self), options(nostack, preserves_flags))
        };
    }

    /// The engine's one `T`, for the library's caches and settings. It is no root: hold a value in
    /// it through a [`crate::Handle`].
    #[inline(always)]
    pub fn state<T: Any + Default>(&mut self) -> Rc<T> {
        let id = TypeId::of::<T>();
        // The bucket is known at compile time.
        let bucket = &mut self.states[FxBuildHasher.hash_one(id) as usize % STATE_BUCKETS];
        let state = match bucket.iter().find(|state| state.0 == id) {
            Some(state) => state.1.clone(),
            None => add_state::<T>(bucket),
        };
        // SAFETY: states are keyed by their type.
        unsafe { Rc::from_raw(Rc::into_raw(state).cast()) }
    }

    /// Ends the engine as dropping it does, but leaves its memory for the process's exit to free.
    pub fn shut_down(mut self: Box<Self>) {
        let _ = self.streams.flush();
        // SAFETY: the engine is never used again.
        unsafe { self.heap.finalize_hosts() };
        self.states.iter_mut().for_each(Vec::clear);
        std::mem::forget(self);
    }
}
