//! The optimizer: one pass a file, run in the order of [`PIPELINE`].
//!
//! No pass moves an instruction up. The JIT peels the first round off each inner loop, so whatever
//! is invariant, guards included, is computed there first and merely *redundant* in the loop. That
//! is why a load needs no link to the guard that makes it safe: it stays behind it.
//!
//! | Module | Job |
//! | --- | --- |
//! | `control_flow` | Straightens jumps and branches |
//! | `representation` | Unboxes block parameters |
//! | `simplify`, `fold` | Numbers values, folds constants, and removes implied guards |
//! | `loads` | Removes loads whose value is known |
//! | `escape` | Removes or delays allocations |
//! | `ranges` | Bounds integers, and drops the checks that cannot fail |
//! | `rotate` | Moves a loop's test to its end |
//! | `dead_code`, `trivial_params` | Remove unneeded instructions and parameters |
//! | `replace`, `scoped` | Tables that the passes share |

mod control_flow;
mod dead_code;
mod escape;
mod fold;
mod loads;
mod ranges;
mod replace;
mod representation;
mod rotate;
mod scoped;
mod simplify;
mod trivial_params;

pub use dead_code::remove_dead_code;
pub use fold::fold;
pub use trivial_params::remove_trivial_params;

use crate::Graph;

#[derive(Clone, Copy)]
pub struct Pass {
    pub name: &'static str,
    pub run: fn(&mut Graph),
}

pub const SIMPLIFY: Pass = Pass { name: "simplify", run: simplify::simplify };
pub const CONTROL_FLOW: Pass = Pass { name: "control-flow", run: control_flow::straighten };
pub const LOADS: Pass = Pass { name: "loads", run: loads::eliminate_loads };
pub const ESCAPE: Pass = Pass { name: "escape", run: escape::remove_allocations };
pub const REPRESENTATION: Pass = Pass { name: "representation", run: representation::unbox_params };
pub const RANGES: Pass = Pass { name: "ranges", run: ranges::use_ranges };
pub const ROTATE: Pass = Pass { name: "rotate", run: rotate::rotate_loops };
pub const DEAD_CODE: Pass = Pass { name: "dead-code", run: remove_dead_code };

/// Each pass opens chances for the others: a forwarded load unboxes an index, which lets the next
/// load be forwarded, which lets an object go. So the main ones run more than once.
pub const PIPELINE: &[Pass] = &[
    CONTROL_FLOW,
    REPRESENTATION,
    SIMPLIFY,
    LOADS,
    SIMPLIFY,
    CONTROL_FLOW,
    DEAD_CODE,
    ESCAPE,
    REPRESENTATION,
    SIMPLIFY,
    LOADS,
    SIMPLIFY,
    CONTROL_FLOW,
    DEAD_CODE,
    ESCAPE,
    REPRESENTATION,
    SIMPLIFY,
    RANGES,
    SIMPLIFY,
    CONTROL_FLOW,
    DEAD_CODE,
    ROTATE,
    CONTROL_FLOW,
    DEAD_CODE,
];
