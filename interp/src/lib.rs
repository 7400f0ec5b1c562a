//! The profiling interpreter. Internal to the `kinx` crate, with no stable API.
//!
//! A function is lowered on its first call. Its values get registers, and each instruction becomes
//! bytecode with a fast path and a [`Site`]: the record of what it refers to and what it has seen.
//! Whatever a fast path does not cover goes to [`Site::perform`], from both tiers.
//!
//! | Module | Job |
//! | --- | --- |
//! | `interpreter`, `unit` | Loading a program, and what its functions share |
//! | `script`, `registers`, `link`, `emit` | From a lowered function to code |
//! | `code`, `bytecode` | That code, and its instructions |
//! | `dispatch`, `fast`, `frame` | The loop, its fast paths, and entering and resuming frames |
//! | `site`, `perform`, `access` | Feedback, the slow paths, and the inline caches behind them |
//! | `dump` | Showing the stages |

mod access;
mod bytecode;
mod code;
mod dispatch;
mod dump;
mod emit;
mod fast;
mod frame;
mod interpreter;
mod link;
mod perform;
mod registers;
mod script;
mod site;
mod unit;

pub use access::{Cached, Method};
pub use bytecode::{PROPERTY_CACHE_SHAPE, PROPERTY_CACHE_SLOT};
pub use code::Code;
pub use dump::Dumps;
pub use frame::{ResumedFrame, Resumption, resume, resume_in_place};
pub use interpreter::{Compiler, Interpreter, LoopEntry};
pub use link::operator;
pub use registers::Register;
pub use script::Script;
pub use site::{Link, Member, Oddities, Profile, Site, types_of};
