//! Fibers: calls that can be suspended from any depth.
//!
//! A fiber runs on a [`Worker`], a machine stack that it borrows, so no function needs to know that
//! it may be suspended. There are two ways to stop:
//!
//! - A `yield` in the fiber's own function *parks* it. What runs is that function's [`Resumable`]
//!   form, which saves its variables in the fiber's cell and returns. The worker is free again, so
//!   a parked fiber is a few words.
//! - A `yield` in any deeper call *suspends* it, and it keeps the worker with the frames on it.
//!
//! Either way a fiber dies with its last reference like any other value, and no `finally` runs.

use std::cell::RefCell;

use super::worker::{Resumption, Worker};
use crate::heap::{Gc, Tracer};
use crate::{Env, FromArg, Function, Host, Hosted, Result, Value, Vm};

pub(super) const EXCEPTION: &str = "FiberException";

/// The form of a function that parks. It takes the fiber's cell, the label that it left there or
/// else 0, and if that is odd, the arguments of `resume` as an array.
#[derive(Clone, Copy)]
pub struct Resumable {
    pub function: Gc<Function>,
    /// How many slots the cell needs.
    pub slots: u32,
}

/// A fiber's cell, which has the layout of an environment.
#[derive(Clone, Copy)]
pub struct Fiber(Gc<Env>);

/// The worker of a suspended fiber. Its frames are traced through the fiber.
#[derive(Default)]
struct Held(RefCell<Option<Box<Worker>>>);

impl Host for Held {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.0.borrow().iter().for_each(|worker| worker.trace(tracer));
    }

    fn external_size(&self) -> usize {
        if self.0.borrow().is_some() { Worker::RESIDENT_SIZE } else { 0 }
    }
}

/// An instance of the library's `Fiber`.
impl FromArg for Fiber {
    const WANTED: &'static str = "a fiber";

    #[inline(always)]
    fn from_arg(value: Value) -> Option<Fiber> {
        value.as_object()?.first_slot().downcast().map(Fiber)
    }
}

impl From<Fiber> for Value {
    fn from(fiber: Fiber) -> Value {
        fiber.0.into()
    }
}

impl Fiber {
    const FUNCTION_SLOT: usize = 0;
    /// A label if it is parked, and otherwise one of the states below.
    pub const STATE_SLOT: usize = 1;
    const HELD_SLOT: usize = 2;
    pub const FIRST_SAVED_SLOT: usize = 3;

    const FRESH: i64 = 0;
    const RUNNING: i64 = -1;
    const SUSPENDED: i64 = -2;
    const DEAD: i64 = -3;

    /// A flag of the cell: `reset` was called while it ran, and takes effect when it stops.
    const RESET_IS_DUE: u8 = 1;

    /// A fiber that will call `function`.
    #[inline]
    pub fn new(vm: &mut Vm, function: Value) -> Result<Fiber> {
        let form = function.as_closure().map(|closure| vm.resumable(closure.function));
        let slots = form.transpose()?.flatten().map(|form| form.slots as usize);
        let fiber = Fiber(vm.env(function, slots.unwrap_or(Fiber::FIRST_SAVED_SLOT))?);
        fiber.set_state(Fiber::FRESH);
        Ok(fiber)
    }

    #[inline(always)]
    fn get(self, slot: usize) -> Value {
        // SAFETY: only the slots that every fiber has are read.
        unsafe { self.0.slot(slot).read() }
    }

    #[inline(always)]
    fn state(self) -> i64 {
        self.get(Fiber::STATE_SLOT).bits() as i64 >> 1
    }

    #[inline(always)]
    fn set_state(self, state: i64) {
        // SAFETY: every fiber has the slot, and an integer needs no barrier.
        unsafe { self.0.slot(Fiber::STATE_SLOT).write(Value::small(state)) }
    }

    fn held(self) -> Option<Hosted<Held>> {
        Hosted::of(self.get(Fiber::HELD_SLOT))
    }

    pub fn is_alive(self) -> bool {
        self.state() != Fiber::DEAD
    }

    /// Makes the next `resume` start the function afresh.
    #[inline(never)]
    pub fn reset(self) {
        let is_running = self.state() == Fiber::RUNNING;
        self.0.header().set_flag(Fiber::RESET_IS_DUE, is_running);
        if !is_running {
            self.held().into_iter().for_each(|held| drop(held.0.take()));
            self.end_as(Fiber::FRESH);
        }
    }

    /// Lets go of the saved variables.
    #[inline(always)]
    fn end_as(self, state: i64) {
        self.set_state(state);
        for slot in Fiber::FIRST_SAVED_SLOT..self.0.slots().len() {
            // SAFETY: the cell has the slot, and null needs no barrier.
            unsafe { self.0.slot(slot).write_volatile(Value::NULL) };
        }
    }

    /// Runs the fiber until it yields or ends, and gives that value.
    #[inline(always)]
    pub fn resume(self, vm: &mut Vm, args: &[Value]) -> Result<Value> {
        let label = self.state();
        let worker = if label >= Fiber::FRESH { vm.idle_worker()? } else { self.take_worker(vm)? };
        self.set_state(Fiber::RUNNING);
        let result = worker.switch_to(vm, Resumption { fiber: self, label, args });
        match self.state() {
            Fiber::SUSPENDED => self.hold(vm, worker),
            state => {
                vm.release_worker(worker);
                if state == Fiber::RUNNING {
                    self.end_as(Fiber::DEAD);
                }
            }
        }
        if self.0.header().has(Fiber::RESET_IS_DUE) {
            self.reset();
        }
        result
    }

    #[inline(never)]
    fn take_worker(self, vm: &mut Vm) -> Result<Box<Worker>> {
        self.held().and_then(|held| held.0.take()).ok_or_else(|| match self.state() {
            Fiber::DEAD => vm.throw(EXCEPTION, "Fiber has been already dead"),
            _ => vm.throw(EXCEPTION, "Fiber is already running"),
        })
    }

    #[inline(never)]
    fn hold(self, vm: &mut Vm, worker: Box<Worker>) {
        let held = self.held().expect("it was made before the fiber was suspended");
        held.0.replace(Some(worker));
        held.remember(vm);
    }

    /// On a worker: starts the fiber, or has it go on from where it parked.
    #[inline(always)]
    pub(super) fn run(self, vm: &mut Vm, label: i64, args: &[Value]) -> Result<Value> {
        let callee = self.get(Fiber::FUNCTION_SLOT);
        let form = callee
            .as_closure()
            .and_then(|closure| Some((closure, closure.function.resumable.get()??)));
        let Some((closure, form)) = form else { return call_whole(vm, callee, args) };
        if label == Fiber::FRESH {
            for (slot, &arg) in
                (Fiber::FIRST_SAVED_SLOT..).zip(args).take(closure.function.params as usize)
            {
                self.0.set(vm, slot, arg);
            }
        }
        let sent = if label % 2 == 1 { vm.array_of(args)?.into() } else { Value::NULL };
        let (entry, label) = (form.function.entry.get(), Value::small(label));
        vm.lend();
        // SAFETY: these are the parameters of a resumable form, and a worker has no frames yet.
        unsafe { entry(form.function, closure.env, self.into(), label, sent, Value::NULL) }
    }

    /// Readies the running fiber for keeping its worker.
    #[inline(always)]
    pub(super) fn note_suspension(self, vm: &mut Vm) {
        if self.get(Fiber::HELD_SLOT).is_null() {
            vm.heap.count_external(Worker::RESIDENT_SIZE);
            let held = vm.host(Held::default());
            self.0.set(vm, Fiber::HELD_SLOT, held.into());
        }
        self.set_state(Fiber::SUSPENDED);
    }
}

#[inline(never)]
fn call_whole(vm: &mut Vm, callee: Value, args: &[Value]) -> Result<Value> {
    if args.is_empty() {
        return vm.call(callee, &[]);
    }
    // The arguments lie in the resumer's frame, which may be gone after the first yield.
    let args = vm.array_of(args)?;
    vm.call(callee, args.items())
}

impl Vm {
    #[inline(always)]
    fn resumable(&mut self, function: Gc<Function>) -> Result<Option<Resumable>> {
        if let Some(known) = function.resumable.get() {
            return Ok(known);
        }
        let form = self.tiers.clone().resumable(self, function)?;
        function.resumable.set(Some(form));
        self.heap.remember(function);
        Ok(form)
    }
}
