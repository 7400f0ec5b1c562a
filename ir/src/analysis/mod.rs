//! Facts about a graph that several passes need. Each is stale once the graph's edges change.
//!
//! | Module | Job |
//! | --- | --- |
//! | `flow` | Predecessors, dominators and loops |
//! | `liveness` | Which values are still needed where |

mod flow;
mod liveness;

pub use flow::Flow;
pub use liveness::{LastUses, Liveness};
