//! Fibers: calls that can be suspended from any depth.
//!
//! Each has a machine stack of its own, so no function needs to know that it may be suspended. A
//! suspended fiber's stack is traced through the fiber, which therefore dies with its last
//! reference like any other value; its frames are simply dropped, and no `finally` runs.

use std::cell::{Cell, RefCell, UnsafeCell};
use std::ptr;

use corosensei::stack::{Stack, StackPointer};
use corosensei::{Coroutine, CoroutineResult};

use super::stack::{Paused, Segment};
use crate::heap::Tracer;
use crate::{Host, Hosted, Result, Value, Vm};

const EXCEPTION: &str = "FiberException";

/// What a fiber is resumed with: who resumed it, and the arguments.
type Resumption = (*const Paused, *const [Value]);
type Body = Coroutine<Resumption, Value, Result<Value>, Segment>;

/// How code inside a fiber suspends it. It lives in the fiber's first frame.
pub(super) struct Yielder {
    switch: *const corosensei::Yielder<Resumption, Value>,
    fiber: Hosted<Fiber>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Fresh,
    Running,
    Suspended(*const Paused),
    Dead,
}

pub struct Fiber {
    function: Value,
    state: Cell<State>,
    /// Touched only by the one `resume` that is running it, or while it is not running.
    body: UnsafeCell<Option<Body>>,
    /// The segments that deep calls have added, kept here so that they go with the fiber.
    segments: RefCell<Vec<Segment>>,
    /// `reset` was called while it ran, and takes effect when it stops.
    is_reset_due: Cell<bool>,
}

impl Host for Fiber {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.visit(self.function);
        if let State::Suspended(paused) = self.state.get() {
            // SAFETY: it lives in the suspended frame, which lasts as long as the state says so.
            unsafe { &*paused }.scan(tracer, false);
        }
    }

    fn external_size(&self) -> usize {
        if self.state.get() == State::Dead { 0 } else { 4 << 10 }
    }
}

impl Drop for Fiber {
    fn drop(&mut self) {
        self.abandon();
    }
}

impl Fiber {
    /// A fiber that will call `function`.
    pub fn new(function: Value) -> Fiber {
        Fiber {
            function,
            state: Cell::new(State::Fresh),
            body: UnsafeCell::new(None),
            segments: RefCell::default(),
            is_reset_due: Cell::new(false),
        }
    }

    pub fn is_alive(&self) -> bool {
        self.state.get() != State::Dead
    }

    /// Makes the next `resume` start the function afresh.
    pub fn reset(&self) {
        self.is_reset_due.set(self.state.get() == State::Running);
        if !self.is_reset_due.get() {
            self.abandon();
            self.state.set(State::Fresh);
        }
    }

    #[inline(never)]
    fn abandon(&self) {
        // SAFETY: the fiber is not running, so nothing else refers to the body.
        if let Some(mut body) = unsafe { (*self.body.get()).take() } {
            // SAFETY: nothing outside the fiber's stacks points into them. Rust values in its
            // frames are leaked, which is safe.
            unsafe { body.force_reset() };
        }
        self.segments.take();
    }
}

impl Hosted<Fiber> {
    /// Runs the fiber until it yields or ends, and gives that value.
    #[inline(always)]
    pub fn resume(self, vm: &mut Vm, args: &[Value]) -> Result<Value> {
        match self.state.get() {
            State::Dead => return Err(vm.throw(EXCEPTION, "Fiber has been already dead")),
            State::Running => return Err(vm.throw(EXCEPTION, "Fiber is already running")),
            State::Fresh => self.start(vm)?,
            State::Suspended(_) => {}
        }
        self.state.set(State::Running);
        let mut paused = Paused::new(vm.context);
        paused.capture();
        // SAFETY: the state keeps every other use of the body away until this returns.
        let body = unsafe { (*self.body.get()).as_mut() }.expect("a started fiber has a body");
        vm.lend();
        let outcome = body.resume((&raw const paused, args));
        vm.context = paused.context;
        let result = match outcome {
            CoroutineResult::Yield(value) => {
                self.remember(vm);
                Ok(value)
            }
            CoroutineResult::Return(result) => {
                self.state.set(State::Dead);
                self.abandon();
                result
            }
        };
        if self.is_reset_due.get() {
            self.reset();
        }
        result
    }

    #[inline(never)]
    fn start(self, vm: &mut Vm) -> Result<()> {
        let segment = vm.stacks.fiber_segment().or_else(|| {
            vm.collect(crate::Collection::Major);
            vm.stacks.fiber_segment()
        });
        let segment = segment.ok_or_else(|| vm.throw(EXCEPTION, "No memory left for a fiber"))?;
        let mut context = vm.context.for_fiber(&segment).map_err(|_| vm.throw_too_deep())?;
        let vm: *mut Vm = vm;
        let body = Body::with_stack(segment, move |switch, (resumer, args)| {
            let yielder = Yielder { switch, fiber: self };
            (context.yielder, context.parent) = (&raw const yielder, resumer);
            // SAFETY: the engine outlives its fibers, and its resumer waits while a fiber runs.
            let (vm, args) = unsafe { (&mut *vm, &*args) };
            vm.context = context;
            if args.is_empty() {
                return vm.call(self.function, &[]);
            }
            // The arguments lie in the resumer's frame, which may be gone after the first yield.
            let args = vm.array_of(args)?;
            vm.call(self.function, args.items())
        });
        // SAFETY: the fiber is not running.
        unsafe { *self.body.get() = Some(body) };
        Ok(())
    }
}

/// A segment that a fiber owns, lent to the call that runs on it.
struct Lent(StackPointer, StackPointer);

// SAFETY: both bounds are those of a segment that outlives the call.
unsafe impl Stack for Lent {
    fn base(&self) -> StackPointer {
        self.0
    }

    fn limit(&self) -> StackPointer {
        self.1
    }
}

impl Vm {
    /// Runs `work` as if outside any fiber, so that nothing can yield across its frames.
    pub fn without_yield<R>(&mut self, work: impl FnOnce(&mut Vm) -> R) -> R {
        let yielder = std::mem::take(&mut self.context.yielder);
        let result = work(self);
        self.context.yielder = yielder;
        result
    }

    /// `yield value`. Gives the arguments of the next `resume` as an array if `wants_arguments`.
    #[inline(always)]
    pub fn suspend(&mut self, value: Value, wants_arguments: bool) -> Result<Value> {
        // SAFETY: the yielder lives in the first frame of the running fiber.
        let Some(yielder) = (unsafe { self.context.yielder.as_ref() }) else {
            return Err(self.throw(EXCEPTION, "Invalid yield operator"));
        };
        let mut paused = Paused::new(self.context);
        paused.capture();
        let this = &raw mut paused;
        yielder.fiber.state.set(State::Suspended(this));
        self.lend();
        // SAFETY: the switch lives as long as the fiber's first frame.
        let (resumer, args) = unsafe { &*yielder.switch }.suspend(value);
        // SAFETY: each pointer is to a frame of this fiber, or of its resumer, which is waiting.
        let args = unsafe {
            let mut base = this;
            while !(*base).context.is_base {
                base = (*base).context.parent.cast_mut();
            }
            (*base).context.parent = resumer;
            self.context = ptr::read(&raw const (*this).context);
            &*args
        };
        if wants_arguments { self.array_of(args).map(Value::from) } else { Ok(Value::NULL) }
    }

    /// Runs `work` on `segment`, which the running fiber keeps in case it is abandoned meanwhile.
    pub(super) fn on_fiber_segment<R>(
        &mut self,
        segment: Segment,
        work: impl FnOnce(&mut Vm) -> R,
    ) -> R {
        // SAFETY: the yielder lives in the first frame of the running fiber.
        let fiber = unsafe { &*self.context.yielder }.fiber;
        let stack = Lent(segment.base(), segment.limit());
        fiber.segments.borrow_mut().push(segment);
        let result = corosensei::on_stack(stack, || work(self));
        fiber.segments.borrow_mut().pop();
        result
    }
}
