//! Removes block parameters that only ever receive one value, or themselves.
//!
//! SSA construction gives a loop's header a parameter for every variable, since it cannot yet know
//! which the loop assigns. This is what makes the form minimal again.

use super::replace::{Replacements, retain_params};
use crate::Graph;

pub fn remove_trivial_params(graph: &mut Graph) {
    let predecessors = graph.predecessors();
    let mut replacements = Replacements::default();
    loop {
        let known = replacements.len();
        // Backward, so that an inner loop's parameters are settled before its outer loop's.
        for &block in graph.order[1..].iter().rev() {
            for (index, &param) in graph[block].params.iter().enumerate() {
                if replacements.contains(param) {
                    continue;
                }
                let edges = predecessors[block]
                    .iter()
                    .map(|&(from, edge)| &graph[from].terminator.edges[edge]);
                let mut inputs = edges
                    .map(|edge| replacements.resolve(edge.args[index]))
                    .filter(|&arg| arg != param);
                if let Some(only) =
                    inputs.next().filter(|&first| inputs.all(|other| other == first))
                {
                    replacements.insert(param, only);
                }
            }
        }
        if replacements.len() == known {
            break;
        }
    }
    retain_params(graph, |param| !replacements.contains(param));
    replacements.apply(graph);
}
