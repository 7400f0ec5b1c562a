//! XPath 1.0 over a [`Tree`], without variables and the namespace axis.
//!
//! | Module | Job |
//! | --- | --- |
//! | `syntax` | From text to an expression |
//! | `axis` | The nodes that a step can reach |
//! | `evaluate` | Paths, predicates and operators |
//! | `functions` | The core function library |

mod axis;
mod evaluate;
mod functions;
mod syntax;

use kinx_runtime::{Result, Vm};

use super::tree::{NodeId, Tree};
use super::{STACK, throw};
pub use evaluate::Outcome;

pub struct Query(syntax::Expr);

impl Query {
    pub fn parse(vm: &mut Vm, text: &[u8]) -> Result<Query> {
        let text = String::from_utf8_lossy(text);
        let parsed = vm.with_stack(STACK, |_| Ok(syntax::parse(&text)))?;
        parsed.map(Query).map_err(|problem| throw(vm, format!("Invalid XPath {text}: {problem}")))
    }

    pub fn evaluate(&self, vm: &mut Vm, tree: &Tree, start: NodeId) -> Result<Outcome> {
        vm.with_stack(STACK, |vm| evaluate::evaluate(vm, tree, start, &self.0))
    }
}
