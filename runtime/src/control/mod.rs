//! How control moves: calls, the stacks they run on, fibers, exceptions and interrupts.
//!
//! | Module | Job |
//! | --- | --- |
//! | `call` | Calling any value from Rust |
//! | `segment`, `stack` | The memory of stacks; running on it, and growing into more |
//! | `fiber`, `worker` | Fibers, and the stacks that they borrow |
//! | `exception`, `trace` | Throwing and catching; finding the frames for a stack trace |
//! | `interrupt` | Getting a running script's attention |

mod call;
mod exception;
mod fiber;
mod interrupt;
mod segment;
mod stack;
mod trace;
mod worker;

pub(crate) use exception::ExceptionClass;
pub use exception::{Halt, Hint, Result, Throw};
pub use fiber::{Fiber, Resumable};
pub(crate) use interrupt::InterruptHandlers;
pub use interrupt::{Interrupt, Interrupts};
pub(crate) use segment::StackPool;
pub use stack::Context;
pub use trace::{Activation, FrameInfo, TraceStyle, Trail};
pub(crate) use worker::Worker;
