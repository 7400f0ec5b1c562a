//! The optimizer.

mod dead_code;
mod replace;
mod trivial_params;

pub use dead_code::remove_dead_code;
pub use trivial_params::remove_trivial_params;
