//! The SSA form that both tiers run. Internal to the `kinx` crate, with no stable API.
//!
//! Lowering turns a function into a [`Graph`] of [`Dynamic`] operations, one meaning for each
//! construct. The interpreter runs that graph as register code. The JIT copies it into a second
//! graph of machine-level operations and guards, which the passes then improve.
//!
//! | Module | Job |
//! | --- | --- |
//! | `graph` | Blocks, values, edges and frame states |
//! | `dynamic`, `op`, `memory`, `types`, `word` | What an instruction can be, touch and give |
//! | `lower` | From the resolved tree to a graph, and from that to its resumable form |
//! | `analysis` | Dominators, loops and liveness |
//! | `passes` | The optimizer, one pass a file |
//! | `print`, `verify` | The text of a graph, and the check of its invariants |

pub mod analysis;
mod dynamic;
mod graph;
mod lower;
mod memory;
mod op;
pub mod passes;
mod print;
mod types;
mod verify;
pub mod word;

pub use dynamic::{CallStyle, CallTarget, Definition, Dynamic, Fault, GlobalKey, Key};
pub use graph::{
    Block, BlockId, Edge, End, FrameState, Graph, Inst, StateId, Terminator, ValueId, Virtual,
};
pub use kinx_frontend::tree;
pub use lower::{LowerOptions, Plan, Resumable, Signature};
pub use memory::{Effects, Field, Region, Template, Width};
pub use op::{Arith, Condition, ExitReason, FloatOp, Helper, Op};
pub use print::Printer;
pub use types::{Rep, Types};
pub use verify::verify;
