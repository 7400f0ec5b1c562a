//! How control moves: calls, the stacks they run on, fibers, exceptions and interrupts.

mod call;
mod exception;
mod fiber;
mod interrupt;
mod stack;
mod trace;

pub(crate) use exception::ExceptionClass;
pub use exception::{Halt, Hint, Result, Throw};
pub use fiber::Fiber;
pub(crate) use interrupt::InterruptHandlers;
pub use interrupt::{Interrupt, Interrupts};
pub use stack::Context;
pub(crate) use stack::StackPool;
pub use trace::{Activation, FrameInfo, TraceStyle, Trail};
