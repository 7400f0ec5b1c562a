//! Loops. Each has one header, and one edge back to it from its last block.
//!
//! `for-in` picks a way to walk its source before it starts, and each round branches on that. The
//! JIT keeps only the ways that have been taken, which leaves a plain counted loop.

use super::Lowering;
use super::ssa::Join;
use crate::tree::{BinaryOp, ExprId, ExprKind, Label, Pattern, Stmt, TypeTest};
use crate::{Dynamic, ValueId};

/// What a `for-in` loop keeps while it runs.
struct Walk {
    /// False to count, and otherwise which other way to go.
    way: ValueId,
    /// The list, the keys or the enumerator.
    items: ValueId,
    /// Where counting stops.
    limit: ValueId,
    /// The local that counts.
    counter: usize,
}

impl Lowering<'_> {
    pub(super) fn plain_loop(
        &mut self,
        label: Label,
        test: Option<ExprId>,
        test_first: bool,
        step: Option<ExprId>,
        body: &[Stmt],
    ) {
        let position = self.ssa.position;
        let mut exit = self.ssa.join();
        let header = self.ssa.open_loop();
        test.filter(|_| test_first)
            .into_iter()
            .for_each(|test| self.leave_if(test, false, &mut exit));
        let mut exit = self.breakable(label, exit, |this| this.statements(body));
        step.into_iter().for_each(|step| self.effect(step));
        test.filter(|_| !test_first)
            .into_iter()
            .for_each(|test| self.leave_if(test, false, &mut exit));
        self.ssa.position = position;
        self.ssa.close_loop(header);
        self.ssa.bind(exit);
    }

    pub(super) fn for_in(&mut self, label: Label, target: &Pattern, source: ExprId, body: &[Stmt]) {
        let position = self.ssa.position;
        let (exit, mut ended) = (self.ssa.join(), self.ssa.join());
        let (walk, header);
        if let ExprKind::Range { begin, end, excludes_end } = self.program.exprs[source].kind {
            let is_endless = end.is_none();
            let (begin, end) = self.range_ends(begin, end);
            self.ssa.position = position;
            walk = self.start_range(begin, end, is_endless, excludes_end);
            header = self.ssa.open_loop();
            let test =
                (!is_endless).then_some(if excludes_end { BinaryOp::Lt } else { BinaryOp::Le });
            self.next_in_range(&walk, test, target, &mut ended);
        } else {
            let source = self.expr(source);
            self.ssa.position = position;
            walk = self.start_object(source);
            header = self.ssa.open_loop();
            self.next_in_object(&walk, source, target, &mut ended);
        }
        let mut exit = self.breakable(label, exit, |this| this.statements(body));
        self.ssa.position = position;
        self.ssa.locals[walk.counter] =
            self.emit(Dynamic::Step(1), &[self.ssa.locals[walk.counter]]);
        self.ssa.close_loop(header);

        // The variable is left with what `next()` gives at the end.
        self.ssa.bind(ended);
        if matches!(target, Pattern::Place(_)) {
            let null = self.emit(Dynamic::Null, &[]);
            self.assign(target, null);
        }
        self.ssa.jump(&mut exit);
        self.ssa.bind(exit);
    }

    /// Pushes a local for each part of a [`Walk`], and gives the join where they have been set.
    fn open_walk(&mut self, start: ValueId) -> (usize, Join) {
        let counter = self.ssa.push_local(Some(start));
        self.ssa.locals.extend([start; 2]);
        (counter, self.ssa.join())
    }

    fn close_walk(&mut self, counter: usize, way: ValueId, ready: Join) -> Walk {
        self.ssa.bind(ready);
        let (items, limit) = (self.ssa.locals[counter + 1], self.ssa.locals[counter + 2]);
        self.ssa.locals.truncate(counter + 1);
        Walk { way, items, limit, counter }
    }

    fn start_protocol(&mut self, counter: usize, source: ValueId) {
        let open = self.library("__enumerator");
        self.ssa.locals[counter + 1] = self.call_value(&[open, source]);
        self.ssa.locals[counter] = self.integer(0);
    }

    fn start_range(
        &mut self,
        begin: ValueId,
        end: ValueId,
        is_endless: bool,
        excludes_end: bool,
    ) -> Walk {
        let mut is_counted = self.emit(Dynamic::TypeTest(TypeTest::Integer), &[begin]);
        if !is_endless {
            let is_end_integer = self.emit(Dynamic::TypeTest(TypeTest::Integer), &[end]);
            is_counted = self.binary(BinaryOp::And, is_counted, is_end_integer);
        }
        let way = self.emit(Dynamic::Unary(crate::tree::UnaryOp::Not), &[is_counted]);
        let (counter, mut ready) = self.open_walk(begin);
        self.ssa.locals[counter + 2] = end;
        self.ssa.leave_if(way, false, &mut ready);
        let range = self.new_range(begin, end, excludes_end);
        self.start_protocol(counter, range);
        self.close_walk(counter, way, ready)
    }

    fn start_object(&mut self, source: ValueId) -> Walk {
        let (way, zero) = (self.emit(Dynamic::Iteration, &[source]), self.integer(0));
        let (counter, mut ready) = self.open_walk(zero);
        let (mut counted, mut by_protocol) = (self.ssa.join(), self.ssa.join());
        self.ssa.locals[counter + 1] = source;
        self.ssa.leave_if(way, false, &mut counted);
        self.leave_unless_by_keys(way, &mut by_protocol);
        self.ssa.locals[counter + 1] = self.emit(Dynamic::Keys, &[source]);
        self.ssa.bind(counted);
        self.ssa.locals[counter + 2] = self.emit(Dynamic::Length, &[self.ssa.locals[counter + 1]]);
        self.ssa.jump(&mut ready);
        self.ssa.bind(by_protocol);
        self.start_protocol(counter, source);
        self.close_walk(counter, way, ready)
    }

    fn leave_unless_by_keys(&mut self, way: ValueId, by_protocol: &mut Join) {
        let one = self.integer(1);
        let is_by_keys = self.binary(BinaryOp::Eq, way, one);
        self.ssa.leave_if(is_by_keys, false, by_protocol);
    }

    /// The counter, after leaving for `ended` unless it passes `test` against the limit.
    fn count(&mut self, walk: &Walk, test: Option<BinaryOp>, ended: &mut Join) -> ValueId {
        let counter = self.ssa.locals[walk.counter];
        if let Some(test) = test {
            let goes_on = self.binary(test, counter, walk.limit);
            self.ssa.leave_if(goes_on, false, ended);
        }
        counter
    }

    fn next_by_protocol(&mut self, walk: &Walk, ended: &mut Join) -> ValueId {
        let value = self.send("next", &[walk.items]);
        let is_ended = self.send("isEnded", &[walk.items]);
        self.ssa.leave_if(is_ended, true, ended);
        value
    }

    /// Starts a round with the rare ways, so that counting falls straight into the body. Gives the
    /// join that counting goes on at.
    fn leave_if_counting(&mut self, walk: &Walk) -> Join {
        let mut counting = self.ssa.join();
        self.ssa.leave_if(walk.way, false, &mut counting);
        counting
    }

    fn next_in_range(
        &mut self,
        walk: &Walk,
        test: Option<BinaryOp>,
        target: &Pattern,
        ended: &mut Join,
    ) {
        let (counting, mut found) = (self.leave_if_counting(walk), self.ssa.value_join());
        let value = self.next_by_protocol(walk, ended);
        self.ssa.jump_with(&mut found, value);
        self.ssa.bind(counting);
        let value = self.count(walk, test, ended);
        self.ssa.jump_with(&mut found, value);
        let value = self.ssa.bind_value(found);
        self.assign(target, value);
    }

    fn next_in_object(&mut self, walk: &Walk, source: ValueId, target: &Pattern, ended: &mut Join) {
        let (counting, mut found) = (self.leave_if_counting(walk), self.ssa.value_join());
        let (mut by_protocol, mut assigned) = (self.ssa.join(), self.ssa.join());
        self.leave_unless_by_keys(walk.way, &mut by_protocol);
        let index = self.count(walk, Some(BinaryOp::Lt), ended);
        let key = self.emit(Dynamic::Item, &[walk.items, index]);
        let pair = [key, self.emit(Dynamic::GetIndex, &[source, key])];
        if let Pattern::Array { items, rest: None } = target {
            self.assign_each(items, &pair);
            self.ssa.jump(&mut assigned);
        }
        let pair = self.emit(Dynamic::NewArray, &pair);
        self.ssa.jump_with(&mut found, pair);

        self.ssa.bind(by_protocol);
        let value = self.next_by_protocol(walk, ended);
        self.ssa.jump_with(&mut found, value);

        self.ssa.bind(counting);
        let index = self.count(walk, Some(BinaryOp::Lt), ended);
        let value = self.emit(Dynamic::Item, &[source, index]);
        self.ssa.jump_with(&mut found, value);
        let value = self.ssa.bind_value(found);
        self.assign(target, value);
        self.ssa.bind(assigned);
    }
}
