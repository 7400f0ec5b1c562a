//! Getting a running script's attention, from any thread or a signal handler.
//!
//! The interpreter looks whenever one of its counters runs out. Compiled code looks at each loop
//! and call, but only once something can interrupt the engine: until then it has no such checks.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

use crate::{Assumption, Halt, Result, Vm};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interrupt {
    /// Halts the program.
    Stop,
    /// Live data has outgrown the limit.
    OutOfMemory,
    /// A signal has come that a script traps.
    Signal,
    /// The profiler wants the stack.
    Sample,
}

/// The pending interrupts of one engine.
#[derive(Clone, Default)]
pub struct Interrupts(Arc<AtomicU8>);

impl Interrupts {
    pub fn raise(&self, interrupt: Interrupt) {
        self.0.fetch_or(1 << interrupt as u8, Ordering::Relaxed);
    }

    /// Whether one is pending that is worth abandoning a long call into foreign code for.
    pub fn is_urgent(&self) -> bool {
        self.0.load(Ordering::Relaxed) & !(1 << Interrupt::Sample as u8) != 0
    }

    /// Drops every interrupt that has not been served yet.
    pub fn clear(&self) {
        self.0.store(0, Ordering::Relaxed);
    }
}

type Handler = Rc<dyn Fn(&mut Vm) -> Result<()>>;

#[derive(Default)]
pub(crate) struct InterruptHandlers {
    is_interruptible: bool,
    handlers: Vec<(Interrupt, Handler)>,
}

impl Vm {
    /// The means to interrupt this engine. From now on, compiled code checks for interrupts.
    pub fn interrupts(&mut self) -> Interrupts {
        if !std::mem::replace(&mut self.interrupt_handlers.is_interruptible, true) {
            self.break_assumption(Assumption::NoInterrupts);
        }
        self.interrupts.clone()
    }

    /// The address of a byte that is not 0 while an interrupt is pending, if any can be.
    pub fn interrupt_flag(&self) -> Option<usize> {
        self.interrupt_handlers.is_interruptible.then(|| self.interrupts.0.as_ptr().addr())
    }

    /// Has `handler` run, between two steps of the script, after each `interrupt`.
    pub fn on_interrupt(
        &mut self,
        interrupt: Interrupt,
        handler: impl Fn(&mut Vm) -> Result<()> + 'static,
    ) {
        self.interrupt_handlers.handlers.push((interrupt, Rc::new(handler)));
    }

    /// Serves pending interrupts. Library code that blocks or runs long should call it often.
    #[inline]
    pub fn poll(&mut self) -> Result<()> {
        if self.interrupts.0.load(Ordering::Relaxed) == 0 {
            Ok(())
        } else {
            self.serve_interrupts()
        }
    }

    #[cold]
    fn serve_interrupts(&mut self) -> Result<()> {
        let pending = self.interrupts.0.swap(0, Ordering::Relaxed);
        let is_pending = |interrupt: Interrupt| pending >> interrupt as u8 & 1 != 0;
        if is_pending(Interrupt::OutOfMemory) {
            return Err(self.halt(Halt::OutOfMemory));
        }
        if is_pending(Interrupt::Stop) {
            return Err(self.halt(Halt::Interrupted));
        }
        let handlers = self.interrupt_handlers.handlers.clone();
        handlers.iter().filter(|entry| is_pending(entry.0)).try_for_each(|entry| entry.1(self))
    }
}
