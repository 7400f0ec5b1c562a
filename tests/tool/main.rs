//! Tests of the `kinx` command and of the `kinx` crate's API, as their users meet them.
//!
//! They are one program so that the engine is linked once.

mod command_line;
mod diagnostics;
mod embedding;
mod endings;
mod launch;
mod profile;
mod repl;
mod spectest;
mod terminal;
