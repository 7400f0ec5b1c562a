//! Values that a pass has found to be other values, until it rewrites their uses.

use cranelift_entity::SecondaryMap;

use crate::{Graph, ValueId};

#[derive(Default)]
pub struct Replacements {
    by: SecondaryMap<ValueId, Option<ValueId>>,
    count: usize,
}

impl Replacements {
    pub fn insert(&mut self, old: ValueId, new: ValueId) {
        self.by[old] = Some(new);
        self.count += 1;
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn contains(&self, value: ValueId) -> bool {
        self.by[value].is_some()
    }

    /// What stands for `value` now.
    pub fn resolve(&mut self, value: ValueId) -> ValueId {
        let mut root = value;
        while let Some(next) = self.by[root] {
            root = next;
        }
        let mut link = value;
        while link != root {
            link = self.by[link].replace(root).expect("the chain leads to the root");
        }
        root
    }

    pub fn apply(mut self, graph: &mut Graph) {
        if self.count > 0 {
            graph.map_uses(|value| self.resolve(value));
        }
    }
}

/// Removes the parameters for which `is_kept` is false, and the arguments passed to them. The
/// entry's are the function's own, and stay.
pub fn retain_params(graph: &mut Graph, is_kept: impl Fn(ValueId) -> bool) {
    for index in 0..graph.order.len() {
        let block = graph.order[index];
        let mut edges = std::mem::take(&mut graph[block].terminator.edges);
        for edge in &mut edges {
            let mut params = graph[edge.target].params.iter();
            edge.args.retain(|_| params.next().is_some_and(|&param| is_kept(param)));
        }
        graph[block].terminator.edges = edges;
    }
    for &block in &graph.order[1..] {
        graph.blocks[block].params.retain(|&param| is_kept(param));
    }
}
