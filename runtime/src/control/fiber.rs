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
//! Compiled code of a resumable form that calls no script code is *shallow*: nothing in it can
//! suspend, so it runs as a guest on its resumer's stack, and moves to a worker only if it exits.
//!
//! Either way a fiber dies with its last reference like any other value, and no `finally` runs.

use std::cell::RefCell;

use super::worker::{Resumption, Start, Worker};
use crate::heap::{Gc, Tracer};
use crate::{Closure, Env, FromArg, Function, Host, Hosted, Result, Value, Vm};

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
#[repr(transparent)]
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
    pub const FUNCTION_SLOT: usize = 0;
    /// A label if it is parked, and otherwise one of the states below.
    pub const STATE_SLOT: usize = 1;
    const HELD_SLOT: usize = 2;
    /// The resumable form of its function, or null.
    pub const FORM_SLOT: usize = 3;
    pub const FIRST_SAVED_SLOT: usize = 4;

    pub const FRESH: i64 = 0;
    pub const RUNNING: i64 = -1;
    const SUSPENDED: i64 = -2;
    pub const DEAD: i64 = -3;

    /// A flag of the cell: `reset` was called while it ran, and takes effect when it stops.
    pub const RESET_IS_DUE: u8 = 1;

    /// A fiber that will call `function`.
    #[inline]
    pub fn new(vm: &mut Vm, function: Value) -> Result<Fiber> {
        let form = function.as_closure().map(|closure| vm.resumable(closure.function));
        let form = form.transpose()?.flatten();
        let fiber = Fiber(
            vm.env(function, form.map_or(Fiber::FIRST_SAVED_SLOT, |form| form.slots as usize))?,
        );
        form.into_iter().for_each(|form| fiber.0.set(vm, Fiber::FORM_SLOT, form.function.into()));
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
        let form = self.form().filter(|(_, form)| {
            label >= Fiber::FRESH && form.shallow_code.get() == form.entry.get() as usize
        });
        let result = match form {
            Some(form) if args.is_empty() && label % 2 == 0 => {
                self.set_state(Fiber::RUNNING);
                let outer = vm.context.guest.replace(self);
                let result = vm.activate(|_| self.enter(form, label, Value::NULL));
                vm.context.guest = outer;
                result
            }
            _ => {
                let worker = self.find_worker(vm, label)?;
                self.set_state(Fiber::RUNNING);
                self.run_on(vm, worker, &mut |vm| self.run(vm, label, args), args)
            }
        };
        self.settle();
        result
    }

    /// Call it when the fiber has stopped. If it left no other state, its function has ended.
    #[inline(always)]
    pub fn settle(self) {
        if self.state() == Fiber::RUNNING {
            self.end_as(Fiber::DEAD);
        }
        if self.0.header().has(Fiber::RESET_IS_DUE) {
            self.reset();
        }
    }

    /// Suspends a running fiber that has no frames, so that the next `resume` calls `rest`. If there
    /// is no worker for it, the fiber ends.
    pub fn defer(self, vm: &mut Vm, rest: impl Fn(&mut Vm) -> Result<Value> + Copy) -> Result<()> {
        let worker = vm.idle_worker().inspect_err(|_| self.settle())?;
        let mut wait = |vm: &mut Vm| {
            // This frame's copy outlasts the caller's.
            let rest = std::hint::black_box(rest);
            vm.suspend(Value::NULL, false)?;
            rest(vm)
        };
        self.run_on(vm, worker, &mut wait, &[]).map(drop)
    }

    /// The fiber whose cell this is.
    ///
    /// # Safety
    /// It must be a fiber's cell.
    pub unsafe fn of_cell(cell: Value) -> Fiber {
        Fiber(cell.downcast().expect("a fiber's cell is an environment"))
    }

    /// Its resumable form, if it has one.
    pub fn resumable(self) -> Option<Resumable> {
        self.form()?.0.function.resumable_form()
    }

    /// The fiber's closure and its resumable form, if it has one.
    #[inline(always)]
    fn form(self) -> Option<(Gc<Closure>, Gc<Function>)> {
        self.get(Fiber::FUNCTION_SLOT).as_closure().zip(self.get(Fiber::FORM_SLOT).downcast())
    }

    #[inline(always)]
    fn enter(
        self,
        (closure, form): (Gc<Closure>, Gc<Function>),
        label: i64,
        sent: Value,
    ) -> Result<Value> {
        // SAFETY: these are the parameters of a resumable form.
        unsafe {
            form.entry.get()(form, closure.env, self.into(), Value::small(label), sent, Value::NULL)
        }
    }

    /// Has `worker` go on with the fiber if it is suspended there, and otherwise call `start`. Each
    /// frame between here and the script costs a mispredicted return after a suspension.
    #[inline(always)]
    fn run_on(
        self,
        vm: &mut Vm,
        worker: Box<Worker>,
        start: Start<'_>,
        args: &[Value],
    ) -> Result<Value> {
        let result = worker.switch_to(vm, self, Resumption { start, args });
        match self.state() {
            Fiber::SUSPENDED => self.hold(vm, worker),
            _ => vm.release_worker(worker),
        }
        result
    }

    #[inline(never)]
    fn find_worker(self, vm: &mut Vm, state: i64) -> Result<Box<Worker>> {
        if state >= Fiber::FRESH {
            return vm.idle_worker();
        }
        self.held().and_then(|held| held.0.take()).ok_or_else(|| match state {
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
    fn run(self, vm: &mut Vm, label: i64, args: &[Value]) -> Result<Value> {
        let Some((closure, form)) = self.form() else {
            return call_whole(vm, self.get(Fiber::FUNCTION_SLOT), args);
        };
        if label == Fiber::FRESH {
            for (slot, &arg) in
                (Fiber::FIRST_SAVED_SLOT..).zip(args).take(closure.function.params as usize)
            {
                self.0.set(vm, slot, arg);
            }
        }
        let sent = if label % 2 == 1 { vm.array_of(args)?.into() } else { Value::NULL };
        vm.lend();
        self.enter((closure, form), label, sent)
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
    /// Runs `rest`, the remainder of a call that shallow code has given up, where it can be suspended.
    /// What it borrows is gone once it has been.
    pub fn leave_shallow_code(&mut self, rest: Start<'_>) -> Result<Value> {
        let Some(fiber) = self.context.guest else { return rest(self) };
        let worker = self.idle_worker()?;
        fiber.run_on(self, worker, rest, &[])
    }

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
