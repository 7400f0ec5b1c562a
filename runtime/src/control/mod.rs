//! How control moves: calls, the stacks they run on, fibers, exceptions and interrupts.

mod call;
mod exception;
mod fiber;
mod interrupt;
mod stack;
mod trace;
mod worker;

pub(crate) use exception::ExceptionClass;
pub use exception::{Halt, Hint, Result, Throw};
pub use fiber::{Fiber, Resumable};
pub(crate) use interrupt::InterruptHandlers;
pub use interrupt::{Interrupt, Interrupts};
pub use stack::Context;
pub(crate) use stack::StackPool;
pub use trace::{Activation, FrameInfo, TraceStyle, Trail};
pub(crate) use worker::Worker;
