//! Builds SSA form from structured code in one pass.
//!
//! The builder knows the current value of every local. A jump forward records those values in a
//! [`Join`]; binding the join makes a block with a parameter wherever its edges disagree. A loop's
//! header gets a parameter for every local, and the needless ones are removed afterwards.

use crate::tree::{Pos, VarId};
use crate::{BlockId, Dynamic, End, Graph, Inst, Op, Rep, Terminator, ValueId};

/// A place further on, and the edges that lead to it so far.
pub struct Join {
    /// How many locals exist there.
    width: usize,
    edges: Vec<(BlockId, usize, Vec<ValueId>)>,
}

impl Join {
    pub fn is_reached(&self) -> bool {
        !self.edges.is_empty()
    }
}

pub struct Builder {
    graph: Graph,
    /// `None` in code that nothing reaches.
    block: Option<BlockId>,
    /// The variables, and above them a stack of lowering's own temporaries.
    pub locals: Vec<ValueId>,
    /// Where a throw goes, for each `try` around the current code.
    pub handlers: Vec<Join>,
    pub position: Pos,
    /// The value of every local at first, and of whatever unreachable code computes.
    null: ValueId,
}

impl Builder {
    /// A builder in the entry block, and that block's parameters.
    pub fn new(params: usize, locals: usize) -> (Builder, Vec<ValueId>) {
        let mut graph = Graph::default();
        let entry = graph.add_block();
        let params = (0..params).map(|_| graph.add_param(entry, Rep::Tagged)).collect();
        let null = graph.append(entry, Inst::new(Op::Dynamic(Dynamic::Null), &[], Rep::Tagged));
        let (locals, position) = (vec![null; locals], Pos::default());
        (
            Builder { graph, block: Some(entry), locals, handlers: Vec::new(), position, null },
            params,
        )
    }

    pub fn name(&mut self, value: ValueId, variable: VarId) {
        self.graph.variables[value].get_or_insert(variable);
    }

    pub fn finish(self) -> Graph {
        self.graph
    }

    pub fn emit(&mut self, op: Dynamic, args: &[ValueId]) -> ValueId {
        if op.can_throw()
            && let Some(mut handler) = self.handlers.pop()
        {
            let mut body = self.join();
            self.fork(End::Try, None, [&mut body, &mut handler]);
            self.handlers.push(handler);
            self.bind(body);
        }
        let Some(block) = self.block else { return self.null };
        let inst =
            Inst { origin: self.position.0, ..Inst::new(Op::Dynamic(op), args, Rep::Tagged) };
        self.graph.append(block, inst)
    }

    /// Ends the block with no way on.
    pub fn end(&mut self, end: End, operand: Option<ValueId>) {
        self.fork(end, operand, []);
    }

    /// Ends the block with an edge to each of `targets`.
    pub fn fork<'a>(
        &mut self,
        end: End,
        operand: Option<ValueId>,
        targets: impl IntoIterator<Item = &'a mut Join>,
    ) {
        let Some(block) = self.block.take() else { return };
        let mut count = 0;
        for target in targets {
            target.edges.push((block, count, self.locals[..target.width].to_vec()));
            count += 1;
        }
        self.graph[block].terminator =
            Terminator { origin: self.position.0, ..Terminator::new(end, operand, count) };
    }

    pub fn join(&self) -> Join {
        Join { width: self.locals.len(), edges: Vec::new() }
    }

    /// A join that each edge also brings a value to.
    pub fn value_join(&self) -> Join {
        Join { width: self.locals.len() + 1, edges: Vec::new() }
    }

    pub fn jump(&mut self, target: &mut Join) {
        self.fork(End::Jump, None, [target]);
    }

    pub fn jump_with(&mut self, target: &mut Join, value: ValueId) {
        self.locals.push(value);
        self.jump(target);
        self.locals.pop();
    }

    pub fn branch(&mut self, condition: ValueId, then: &mut Join, otherwise: &mut Join) {
        self.fork(End::Branch, Some(condition), [then, otherwise]);
    }

    /// Jumps to `target` if the truth of `condition` is `when`, and otherwise goes on.
    pub fn leave_if(&mut self, condition: ValueId, when: bool, target: &mut Join) {
        let mut next = self.join();
        let (then, otherwise) = if when { (target, &mut next) } else { (&mut next, target) };
        self.branch(condition, then, otherwise);
        self.bind(next);
    }

    /// Goes on at `join`, falling into it from the current block if there is one.
    pub fn bind(&mut self, mut join: Join) {
        if !join.is_reached() {
            return self.locals.resize(join.width, self.null);
        }
        self.jump(&mut join);
        let block = self.graph.add_block();
        self.locals.clone_from(&join.edges[0].2);
        for index in 0..join.width {
            if join.edges[1..].iter().any(|edge| edge.2[index] != self.locals[index]) {
                self.locals[index] = self.graph.add_param(block, Rep::Tagged);
                for (from, edge, locals) in &join.edges {
                    self.graph[*from].terminator.edges[*edge].args.push(locals[index]);
                }
            }
        }
        for &(from, edge, _) in &join.edges {
            self.graph[from].terminator.edges[edge].target = block;
        }
        self.block = Some(block);
    }

    /// Binds a [`Builder::value_join`], and gives its value.
    pub fn bind_value(&mut self, join: Join) -> ValueId {
        self.bind(join);
        self.locals.pop().expect("the join has a value")
    }

    /// Starts a loop, and gives its header if it can be reached.
    pub fn open_loop(&mut self) -> Option<BlockId> {
        self.block?;
        let header = self.graph.add_block();
        self.close_loop(Some(header));
        for local in &mut self.locals {
            *local = self.graph.add_param(header, Rep::Tagged);
        }
        self.block = Some(header);
        self.block
    }

    /// Jumps to the header, with the locals that it had.
    pub fn close_loop(&mut self, header: Option<BlockId>) {
        if let (Some(block), Some(target)) = (self.block.take(), header) {
            let jump = Terminator::jump(crate::Edge { target, args: self.locals.clone() });
            self.graph[block].terminator = Terminator { origin: self.position.0, ..jump };
        }
    }

    /// Adds a local of lowering's own, and gives its index. Pop it when done.
    pub fn push_local(&mut self, value: Option<ValueId>) -> usize {
        self.locals.push(value.unwrap_or(self.null));
        self.locals.len() - 1
    }
}
