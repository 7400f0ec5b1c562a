//! The machine stacks that fibers run on, and the switch to and from them.
//!
//! A worker is a coroutine that runs one fiber after another. Most come straight back, so the same
//! few workers stay in the processor's cache, and calls and returns stay paired for its predictor.

use std::cell::{Cell, RefCell, UnsafeCell};
use std::ptr;

use corosensei::stack::{Stack, StackPointer};
use corosensei::{Coroutine, CoroutineResult, Yielder};

use super::fiber::{EXCEPTION, Fiber};
use super::segment::Segment;
use super::stack::{Context, Paused};
use crate::heap::Tracer;
use crate::{Collection, Result, Value, Vm};

/// More idle workers than this give their stacks back.
const MAX_IDLE: usize = 256;

/// What an idle worker is given to run.
pub(super) type Start<'a> = &'a mut dyn FnMut(&mut Vm) -> Result<Value>;

/// A call of `resume`. It lives in the resumer's frame.
pub(super) struct Resumption<'a> {
    pub start: Start<'a>,
    pub args: &'a [Value],
}

/// A [`Resumption`], which the fiber may use until it next stops.
type Lease = *mut Resumption<'static>;

pub(crate) struct Worker {
    /// Touched only by the `switch_to` that is running it, or while it is not running.
    body: UnsafeCell<Coroutine<Lease, Result<Value>, (), Segment>>,
    /// The context in which a fiber starts.
    start: Context,
    /// How the running fiber switches back. It lives in the worker's first frame.
    yielder: Cell<*const Yielder<Lease, Result<Value>>>,
    fiber: Cell<Option<Fiber>>,
    /// Null unless a fiber is suspended on it.
    suspended: Cell<*mut Paused>,
    /// The segments that deep calls have added, kept here so that they go with the frames.
    segments: RefCell<Vec<Segment>>,
}

impl Drop for Worker {
    fn drop(&mut self) {
        // SAFETY: nothing outside the worker's stacks points into them. Rust values in its frames
        // are leaked, which is safe.
        unsafe { self.body.get_mut().force_reset() };
    }
}

impl Worker {
    /// About how much memory one has touched.
    pub(super) const RESIDENT_SIZE: usize = 4 << 10;

    fn new(vm: *mut Vm, segment: Segment) -> Box<Worker> {
        let start = segment.context();
        let body = Coroutine::with_stack(segment, move |yielder, mut next: Lease| {
            // SAFETY: the engine outlives its workers, and the resumer has made this the running one.
            unsafe { (*(*vm).context.worker).yielder.set(yielder) };
            loop {
                // SAFETY: the resumer waits, and lends the engine, until the fiber first stops.
                let result = unsafe { ((*next).start)(&mut *vm) };
                next = yielder.suspend(result);
            }
        });
        Box::new(Worker {
            body: UnsafeCell::new(body),
            start,
            yielder: Cell::new(ptr::null()),
            fiber: Cell::new(None),
            suspended: Cell::new(ptr::null_mut()),
            segments: RefCell::default(),
        })
    }

    /// Scans the frames of the fiber that is suspended on it.
    pub(super) fn trace(&self, tracer: &mut Tracer<'_>) {
        // SAFETY: it lives in the suspended frame, which lasts until the pointer is cleared.
        unsafe { self.suspended.get().as_ref() }.inspect(|paused| paused.scan(tracer, false));
    }

    /// Runs a fiber here until it stops: the one that is suspended, or else from the worker's start.
    #[inline(always)]
    pub(super) fn switch_to(
        &self,
        vm: &mut Vm,
        fiber: Fiber,
        mut resumption: Resumption<'_>,
    ) -> Result<Value> {
        let mut paused = Paused::new(&vm.context);
        let suspended = self.suspended.replace(ptr::null_mut());
        if suspended.is_null() {
            self.fiber.set(Some(fiber));
            vm.context = vm.context.for_fiber(&self.start, self, &raw const paused);
        } else {
            // SAFETY: each pointer is to a frame of the suspended fiber.
            unsafe {
                vm.context = (*suspended).context;
                let mut base = &raw mut vm.context;
                while !(*base).is_base {
                    base = &raw mut (*(*base).parent.cast_mut()).context;
                }
                (*base).parent = &raw const paused;
            }
        }
        paused.capture();
        vm.lend();
        // SAFETY: a worker is either idle, held or running, and the caller has just taken this one.
        let outcome = unsafe { &mut *self.body.get() }.resume((&raw mut resumption).cast());
        vm.context = paused.context;
        let CoroutineResult::Yield(result) = outcome else { unreachable!("a worker never ends") };
        result
    }
}

/// A segment that a worker owns, lent to the call that runs on it.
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
    #[inline(always)]
    pub(super) fn idle_worker(&mut self) -> Result<Box<Worker>> {
        if !self.context.has_depth_for_fiber() {
            return Err(self.throw_too_deep());
        }
        self.idle_workers.pop().map_or_else(|| self.new_worker(), Ok)
    }

    #[inline(never)]
    fn new_worker(&mut self) -> Result<Box<Worker>> {
        let segment = self.stacks.fiber_segment().or_else(|| {
            self.collect(Collection::Major);
            self.stacks.fiber_segment()
        });
        let segment = segment.ok_or_else(|| self.throw(EXCEPTION, "No memory left for a fiber"))?;
        Ok(Worker::new(self, segment))
    }

    #[inline(always)]
    pub(super) fn release_worker(&mut self, worker: Box<Worker>) {
        if self.idle_workers.len() < MAX_IDLE {
            self.idle_workers.push(worker);
        }
    }

    /// Runs `work` as if outside any fiber, so that nothing can yield across its frames.
    pub fn without_yield<R>(&mut self, work: impl FnOnce(&mut Vm) -> R) -> R {
        let worker = std::mem::take(&mut self.context.worker);
        let result = work(self);
        self.context.worker = worker;
        result
    }

    /// `yield value`, anywhere but in a resumable form. Gives the arguments of the next `resume` as
    /// an array if `wants_arguments`.
    #[inline(always)]
    pub fn suspend(&mut self, value: Value, wants_arguments: bool) -> Result<Value> {
        // SAFETY: a worker outlives the frames on it.
        let Some(worker) = (unsafe { self.context.worker.as_ref() }) else {
            return Err(self.throw(EXCEPTION, "Invalid yield operator"));
        };
        worker.fiber.get().expect("a running worker has a fiber").note_suspension(self);
        let mut paused = Paused::new(&self.context);
        paused.capture();
        worker.suspended.set(&raw mut paused);
        self.lend();
        // SAFETY: the yielder lives as long as the worker's first frame, and the resumer waits.
        let args = unsafe { (*(*worker.yielder.get()).suspend(Ok(value))).args };
        if wants_arguments { self.array_of(args).map(Value::from) } else { Ok(Value::NULL) }
    }

    /// Runs `work` on `segment`, which the running worker keeps in case its fiber is abandoned.
    pub(super) fn on_fiber_segment<R>(
        &mut self,
        segment: Segment,
        work: impl FnOnce(&mut Vm) -> R,
    ) -> R {
        // SAFETY: a worker outlives the frames on it.
        let worker = unsafe { &*self.context.worker };
        let stack = Lent(segment.base(), segment.limit());
        worker.segments.borrow_mut().push(segment);
        let result = corosensei::on_stack(stack, || work(self));
        worker.segments.borrow_mut().pop();
        result
    }
}
