//! Comparisons, and the operators on what is not a number: strings, null and overloads.

use kinx_interp::{Cached, Method};
use kinx_ir::tree::BinaryOp;
use kinx_ir::{Arith, Condition, Effects, ExitReason, FloatOp, Rep, Types, ValueId};
use kinx_runtime::operators::DOUBLE_EPSILON;
use kinx_runtime::{Property, ShapeId};

use super::Builder;
use super::arithmetic::{Operand, is_comparison};

use super::operation::Operation;
use crate::helpers;

impl Builder<'_> {
    /// An exact comparison of two integers or two doubles.
    pub(super) fn order(&mut self, op: BinaryOp, a: ValueId, b: ValueId) -> ValueId {
        match op {
            BinaryOp::Eq => self.compare(Condition::Eq, a, b),
            BinaryOp::Ne => self.compare(Condition::Ne, a, b),
            BinaryOp::Lt => self.compare(Condition::Lt, a, b),
            BinaryOp::Le => self.compare(Condition::Le, a, b),
            BinaryOp::Gt => self.compare(Condition::Lt, b, a),
            BinaryOp::Ge => self.compare(Condition::Le, b, a),
            _ => {
                let is_equal = self.compare(Condition::Eq, a, b);
                self.sign_of_order(is_equal, a, b)
            }
        }
    }

    /// `a <=> b`. What is neither equal nor less, NaN included, gives 1.
    fn sign_of_order(&mut self, is_equal: ValueId, a: ValueId, b: ValueId) -> ValueId {
        let [less, same, more] = [-1, 0, 1].map(|n| self.graph().int(n));
        let is_less = self.compare(Condition::Lt, a, b);
        let unequal = self.select(is_less, less, more);
        self.select(is_equal, same, unequal)
    }

    /// Outside native code, doubles that are very close are equal.
    pub(super) fn compare_doubles(&mut self, op: BinaryOp, a: ValueId, b: ValueId) -> ValueId {
        if !matches!(op, BinaryOp::Eq | BinaryOp::Ne | BinaryOp::Cmp) {
            return self.order(op, a, b);
        }
        let difference = self.float_op(FloatOp::Sub, &[a, b]);
        let (is_close, is_same) =
            (self.is_smaller(difference, DOUBLE_EPSILON), self.compare(Condition::Eq, a, b));
        let is_equal = self.int_op(Arith::Or, is_close, is_same);
        match op {
            BinaryOp::Cmp => self.sign_of_order(is_equal, a, b),
            _ => self.equality(op, is_equal),
        }
    }

    fn equality(&mut self, op: BinaryOp, is_equal: ValueId) -> ValueId {
        if op == BinaryOp::Eq { is_equal } else { self.not(is_equal) }
    }

    /// `None` if only general code will do.
    pub(super) fn on_others(
        &mut self,
        op: Operation<'_>,
        operator: BinaryOp,
        left: Operand,
        right: Operand,
    ) -> Option<ValueId> {
        let is_equality = matches!(operator, BinaryOp::Eq | BinaryOp::Ne);
        let overloads: Vec<_> = op
            .site
            .shapes()
            .entries()
            .iter()
            .filter(|entry| matches!(entry.1, Cached::Call(Method::Own(_), _)))
            .map(|entry| entry.0)
            .collect();
        if !overloads.is_empty() && left.types.overlaps(Types::OBJECT) {
            return Some(self.overloaded(op, overloads, left.types == Types::OBJECT));
        }
        let reference = Types::NULL | Types::OBJECT | Types::FUNCTION;
        if is_equality && right.types == Types::NULL && left.types.is_within(reference) {
            self.expect(right.value, Types::NULL);
            let is_null = self.equals_null(left.value, left.types);
            return Some(self.equality(operator, is_null));
        }
        if (left.types | right.types).overlaps(Types::OBJECT | Types::OTHER) {
            return None;
        }
        // Small integers are worth their inline path.
        if (left.types & right.types).overlaps(Types::SMALL)
            && !op.profile?.result.overlaps(Types::BIG)
            && !(left.types | right.types).overlaps(Types::BIG)
        {
            return None;
        }
        let widened = |types: Types| {
            [Types::INTEGER, Types::DOUBLE]
                .into_iter()
                .filter(|all| all.overlaps(types))
                .fold(types, Types::or)
        };
        let [a, b] = [left, right].map(|side| self.expect(side.value, widened(side.types)));
        Some(match (operator, left.types, right.types) {
            (_, Types::STRING, Types::STRING) if is_equality => {
                let is_equal = self.strings_equal(a, b);
                self.equality(operator, is_equal)
            }
            (_, Types::STRING, Types::STRING) if is_comparison(operator) => {
                let (order, zero) = (
                    self.call_helper(helpers::COMPARE_STRINGS.helper(), &[a, b], Rep::Int),
                    self.graph().int(0),
                );
                if operator == BinaryOp::Cmp { order } else { self.order(operator, order, zero) }
            }
            (BinaryOp::Add, Types::STRING, _) => {
                let text = self.call_helper(helpers::ADD_TO_STRING.helper(), &[a, b], Rep::Tagged);
                self.with_types(text, Types::STRING)
            }
            // A format is an object of the library's making.
            (BinaryOp::Rem, ..) if left.types.overlaps(Types::STRING) => {
                self.perform(op.site, op.args, Effects::World)
            }
            _ => {
                let code = self.graph().int(kinx_interp::operator(operator) as i64);
                self.call_helper(helpers::OPERATE.helper(), &[code, a, b], Rep::Tagged)
            }
        })
    }

    fn overloaded(
        &mut self,
        op: Operation<'_>,
        shapes: Vec<ShapeId>,
        is_always_object: bool,
    ) -> ValueId {
        let otherwise =
            if is_always_object { op.shapes().1 } else { super::shapes::Otherwise::General };
        self.call_overload(op, (shapes, otherwise))
    }

    /// Calls the method that the site's operator names on its first operand.
    pub(super) fn call_overload(
        &mut self,
        op: Operation<'_>,
        shapes: (Vec<ShapeId>, super::shapes::Otherwise),
    ) -> ValueId {
        let receiver = self.boxed(op.args[0]);
        let meaning = |this: &mut Self, shape| match this.vm.own_property(shape, op.site.name) {
            Some(Property::Method(function)) => Some(function),
            _ => None,
        };
        let arm =
            |this: &mut Self, function| this.call_function(op, function, receiver, &op.args[1..]);
        self.by_shape(receiver, shapes, meaning, arm, |this| {
            this.perform(op.site, op.args, Effects::World)
        })
    }

    /// `value == null`, where it is null, an object or a function.
    fn equals_null(&mut self, value: ValueId, types: Types) -> ValueId {
        let is_null = self.is(value, Types::NULL);
        self.choose(
            is_null,
            |this| this.graph().bool(true),
            |this| {
                let cell = this.expect(value, types - Types::NULL);
                let is_plain = this.lacks_flag(cell, ShapeId::OVERLOADS_EQUALITY);
                this.guard(is_plain, ExitReason::Shape);
                this.graph().bool(false)
            },
        )
    }
}
