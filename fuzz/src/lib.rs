//! Differential testing: generated programs must do the same on every tier.
//!
//! The crate knows nothing of the engine. It runs a `kinx` binary, and compares what comes out.
//!
//! | Module | Job |
//! | --- | --- |
//! | `grammar` | Reads `programs.grammar`, which says what programs there are |
//! | `generate` | From a seed to a derivation of that grammar, and its text |
//! | `run` | Runs a program in the interpreter and in each other mode |
//! | `shrink` | Cuts a failing program down |

mod generate;
mod grammar;
mod run;
mod shrink;

pub use generate::{Node, generate};
pub use grammar::Grammar;
pub use run::{Difference, Mode, Runner, Verdict, modes};
pub use shrink::shrink;
