//! Predecessors, dominators and loops.
//!
//! The block order puts every block after all its predecessors but the ends of back edges, so one
//! pass over it finds the dominators.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use crate::{BlockId, Graph};

pub struct Flow {
    /// The edges into each block: their source, and their index there.
    pub predecessors: SecondaryMap<BlockId, SmallVec<[(BlockId, usize); 2]>>,
    pub position: SecondaryMap<BlockId, usize>,
    dominator: SecondaryMap<BlockId, Option<BlockId>>,
}

impl Flow {
    pub fn new(graph: &Graph) -> Flow {
        let (position, dominator) = (SecondaryMap::new(), SecondaryMap::new());
        let mut flow = Flow { predecessors: graph.predecessors(), position, dominator };
        for (position, &block) in graph.order.iter().enumerate() {
            flow.position[block] = position;
        }
        for &block in &graph.order {
            let sources = flow.forward_edges(block).map(|edge| edge.0);
            flow.dominator[block] = sources.reduce(|a, b| flow.common_dominator(a, b));
        }
        flow
    }

    fn common_dominator(&self, mut a: BlockId, mut b: BlockId) -> BlockId {
        while a != b {
            let later = if self.position[a] > self.position[b] { &mut a } else { &mut b };
            *later = self.dominator[*later].expect("only the entry has no dominator");
        }
        a
    }

    /// The closest block that every path to `block` goes through.
    pub fn dominator(&self, block: BlockId) -> Option<BlockId> {
        self.dominator[block]
    }

    pub fn dominates(&self, above: BlockId, mut below: BlockId) -> bool {
        while self.position[below] > self.position[above] {
            below = self.dominator[below].expect("only the entry has no dominator");
        }
        below == above
    }

    /// The blocks in an order that walks the dominator tree, each with its depth in that tree. A
    /// block comes after the sources of all its forward edges.
    pub fn dominator_walk(&self, graph: &Graph) -> Vec<(BlockId, usize)> {
        let mut children = SecondaryMap::<BlockId, SmallVec<[BlockId; 2]>>::new();
        for &block in graph.order.iter().rev() {
            self.dominator[block].into_iter().for_each(|parent| children[parent].push(block));
        }
        let (mut walk, mut work) =
            (Vec::with_capacity(graph.order.len()), vec![(graph.entry(), 0)]);
        while let Some((block, depth)) = work.pop() {
            walk.push((block, depth));
            work.extend(children[block].iter().map(|&child| (child, depth + 1)));
        }
        walk
    }

    /// The condition that is known on entering `block`, if it is reached only by one side of a branch.
    pub fn entry_condition(&self, graph: &Graph, block: BlockId) -> Option<(crate::ValueId, bool)> {
        let [(from, edge)] = self.predecessors[block][..] else { return None };
        let terminator = &graph[from].terminator;
        terminator
            .operand
            .filter(|_| terminator.end == crate::End::Branch)
            .map(|condition| (condition, edge == 0))
    }

    pub fn forward_edges(&self, block: BlockId) -> impl Iterator<Item = (BlockId, usize)> {
        self.predecessors[block]
            .iter()
            .copied()
            .filter(move |edge| !self.is_backward(edge.0, block))
    }

    pub fn back_edges(&self, block: BlockId) -> impl Iterator<Item = (BlockId, usize)> {
        self.predecessors[block].iter().copied().filter(move |edge| self.is_backward(edge.0, block))
    }

    pub fn is_backward(&self, from: BlockId, to: BlockId) -> bool {
        self.position[from] >= self.position[to]
    }

    /// If `block` is a loop's header, the position of the last block that jumps back to it.
    pub fn loop_end(&self, block: BlockId) -> Option<usize> {
        self.back_edges(block).map(|edge| self.position[edge.0]).max()
    }

    /// The blocks from which `header` can be reached again without leaving its loop.
    pub fn loop_body(&self, graph: &Graph, header: BlockId) -> Vec<BlockId> {
        let Some(end) = self.loop_end(header) else { return Vec::new() };
        let start = self.position[header];
        let mut is_inside = vec![false; end - start + 1];
        is_inside[0] = true;
        let mut work: Vec<_> = self.back_edges(header).map(|edge| edge.0).collect();
        let mut body = vec![header];
        while let Some(block) = work.pop() {
            // An inner loop may end after the outer one's last back edge.
            let index = self.position[block] - start;
            is_inside.resize(is_inside.len().max(index + 1), false);
            if !std::mem::replace(&mut is_inside[index], true) {
                body.push(graph.order[start + index]);
                work.extend(self.predecessors[block].iter().map(|edge| edge.0));
            }
        }
        body
    }
}
