//! The profiling interpreter of kinx.

mod dump;

pub use dump::Dumps;
