//! Facts about a graph that several passes need. Each is stale once the graph's edges change.

mod flow;
mod liveness;

pub use flow::Flow;
pub use liveness::{LastUses, Liveness};
