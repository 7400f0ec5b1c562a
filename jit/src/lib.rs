//! The optimizing compiler of kinx.

mod options;

pub use options::{Mode, Options, Stats};

/// What can be turned off, in the order that it runs.
pub const PASS_NAMES: &[&str] = &["inline"];
