//! Differential testing: generated programs must do the same on every tier.
//!
//! The crate knows nothing of the engine. It runs a `kinx` binary, and compares what comes out.
//!
//! | Module | Job |
//! | --- | --- |
//! | `grammar` | Reads `programs.grammar`, which says what programs there are |
//! | `generate` | From a seed to a derivation of that grammar, and its text |
//! | `run` | Runs a program in the interpreter and in each other mode |
//! | `batch` | Lets many programs share the cost of starting a process |
//! | `shrink` | Cuts a failing program down |

mod batch;
mod generate;
mod grammar;
mod run;
mod shrink;

pub use batch::batch;
pub use generate::{Program, Size, generate};
pub use grammar::Grammar;
pub use run::{Difference, Mode, Runner, Verdict, modes};
pub use shrink::shrink;
