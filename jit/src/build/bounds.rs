//! Bounds checks that a loop needs to make only once.
//!
//! In `for (...; i < n; ...) a[i]`, checking `n <= length` covers every round. That check is the same
//! in each, so the peeled round makes it redundant. It is a guess, since the loop may end early.

use kinx_ir::{Arith, Condition, ExitReason, Op, Rep, ValueId};

use super::Builder;
use super::operation::Operation;

/// The farthest that an index may lie behind its counter.
const MAX_LAG: i64 = 1024;

/// A loop's variable is known to be below `limit + slack`.
#[derive(Clone, Copy, PartialEq)]
pub struct Bound {
    counter: ValueId,
    limit: ValueId,
    slack: i64,
}

impl Builder<'_> {
    /// Learns from `condition`, which holds, if it is the test of the innermost loop's counter.
    pub(super) fn note_bound(&mut self, condition: ValueId) {
        let inst = self.inst(condition);
        let (Op::Compare(order @ (Condition::Lt | Condition::Le)), &[counter, limit]) =
            (&inst.op, &inst.args[..])
        else {
            return;
        };
        let varies = |value| self.loop_params.contains(&self.word_behind(value));
        if self.inst(counter).rep == Rep::Int && varies(counter) && !varies(limit) {
            let (counter, slack) = (self.word_behind(counter), i64::from(*order == Condition::Le));
            self.path.bounds.push(Bound { counter, limit, slack });
        }
    }

    /// Exits unless `0 <= position < len`.
    pub(super) fn check_bounds(&mut self, op: Operation<'_>, position: ValueId, len: ValueId) {
        let may_guess = self.request.is_bold && op.site.failures.get() == 0;
        let Some(Bound { limit, slack, .. }) = self.bound_of(position).filter(|_| may_guess) else {
            let is_inside = self.compare(Condition::Below, position, len);
            return self.guard(is_inside, ExitReason::Bounds);
        };
        let (zero, end) = (self.graph().int(0), self.int_op_with(Arith::Sub, len, slack));
        for [low, high] in [[limit, end], [zero, position]] {
            let is_ordered = self.compare(Condition::Le, low, high);
            self.guard(is_ordered, ExitReason::Bounds);
        }
    }

    /// For a counter, or a counter less a constant.
    fn bound_of(&self, position: ValueId) -> Option<Bound> {
        let inst = self.inst(position);
        let (counter, lag) = match inst.op {
            Op::Checked(Arith::Sub) => (inst.args[0], self.out.graph.int_of(inst.args[1])?),
            _ => (position, 0),
        };
        let counter = self.word_behind(counter);
        let bound = self.path.bounds.iter().rev().find(|bound| bound.counter == counter)?;
        (0..=MAX_LAG).contains(&lag).then(|| Bound { slack: bound.slack - lag, ..*bound })
    }
}
