//! Arithmetic, by the types that the operands have had.
//!
//! Integers work on 64 bits and exit on overflow. Where an operand has been both an integer and a
//! double it is a [`Rep::Number`], which costs one predictable branch and is never boxed.

use kinx_interp::{Oddities, Profile, operator};
use kinx_ir::tree::{Arithmetic, BinaryOp, UnaryOp};
use kinx_ir::{Arith, Condition, Effects, ExitReason, FloatOp, Op, Rep, Types, ValueId};

use super::Builder;

use super::operation::Operation;
use crate::helpers;

/// An operand, and the types to be ready for.
#[derive(Clone, Copy)]
pub struct Operand {
    pub value: ValueId,
    pub types: Types,
}

pub fn is_comparison(op: BinaryOp) -> bool {
    operator(op).is_comparison()
}

pub fn integer_op(op: BinaryOp) -> Option<Arith> {
    use BinaryOp::*;
    let pairs = [
        (Add, Arith::Add),
        (Sub, Arith::Sub),
        (Mul, Arith::Mul),
        (Div, Arith::Div),
        (Rem, Arith::Rem),
        (And, Arith::And),
        (Or, Arith::Or),
        (Xor, Arith::Xor),
        (Shl, Arith::Shl),
        (Shr, Arith::Shr),
    ];
    pairs.into_iter().find(|pair| pair.0 == op).map(|pair| pair.1)
}

fn is_bitwise(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor | BinaryOp::Shl | BinaryOp::Shr)
}

impl Builder<'_> {
    /// What is certain of `value` if that says enough, and otherwise what it has been.
    pub(super) fn likely(&self, value: ValueId, seen: Types) -> Operand {
        let known = self.types(value);
        let is_raw = matches!(self.inst(value).rep, Rep::Int | Rep::Double | Rep::Bool);
        let types = if is_raw || !known.overlaps(seen) { known } else { known & seen };
        Operand { value, types }
    }

    pub(super) fn binary(
        &mut self,
        op: Operation<'_>,
        operator: BinaryOp,
        arithmetic: Arithmetic,
    ) -> ValueId {
        let (left, right) = (op.args[0], op.args[1]);
        match arithmetic {
            Arithmetic::Int => {
                let [a, b] = [left, right].map(|value| self.unbox(value, Types::INT, Rep::Int));
                self.wrapping(op, operator, a, b)
            }
            Arithmetic::Double => {
                let [a, b] =
                    [left, right].map(|value| self.unbox(value, Types::NUMBER, Rep::Double));
                if is_comparison(operator) {
                    self.order(operator, a, b)
                } else {
                    self.ieee(operator, a, b)
                }
            }
            Arithmetic::Dynamic if let Some(power) = self.constant_power(operator, left, right) => {
                power
            }
            Arithmetic::Dynamic => {
                let special = op.profile.and_then(|profile| {
                    let (left, right) =
                        (self.likely(left, profile.left), self.likely(right, profile.right));
                    let is_wide = (left.types | right.types).is_within(Types::INTEGER)
                        && (left.types | right.types | profile.result).overlaps(Types::BIG);
                    let wide = is_wide
                        .then(|| {
                            self.on_wide_integers(operator, [left.value, right.value], profile)
                        })
                        .flatten();
                    wide.or_else(|| self.on_numbers(operator, left, right, profile))
                        .or_else(|| self.on_others(op, operator, left, right))
                });
                special.unwrap_or_else(|| self.general_binary(op, operator, left, right))
            }
        }
    }

    pub(super) fn step(&mut self, op: Operation<'_>, by: i8) -> ValueId {
        let by = self.graph().int(by.into());
        let special = op.profile.and_then(|profile| {
            let (left, right) =
                (self.likely(op.args[0], profile.left), self.likely(by, Types::SMALL));
            let oddities =
                if left.types.overlaps(Types::INT) { Oddities::INTEGERS } else { profile.oddities };
            self.on_numbers(BinaryOp::Add, left, right, Profile { oddities, ..profile })
        });
        special.unwrap_or_else(|| self.general_binary(op, BinaryOp::Add, op.args[0], by))
    }

    pub(super) fn unary(&mut self, op: Operation<'_>, operator: UnaryOp) -> Option<ValueId> {
        let profile = op.profile.filter(|profile| !profile.result.overlaps(Types::BIG))?;
        let Operand { value, types } = self.likely(op.args[0], profile.left);
        let negate_integer = |this: &mut Self, value| {
            let (zero, n) = (this.graph().int(0), this.narrow(value, types & Types::INT, Rep::Int));
            this.emit(Op::Checked(Arith::Sub), &[zero, n], Rep::Int)
        };
        let negate_double = |this: &mut Self, value| {
            let x = this.narrow(value, types, Rep::Double);
            this.float_op(FloatOp::Negate, &[x])
        };
        match operator {
            UnaryOp::Complement if types.is_within(Types::INT) => {
                let n = self.narrow(value, types, Rep::Int);
                Some(self.int_op_with(Arith::Xor, n, -1))
            }
            UnaryOp::Negate if types.is_within(Types::INT) => Some(negate_integer(self, value)),
            UnaryOp::Negate if types.is_within(Types::DOUBLE) => Some(negate_double(self, value)),
            UnaryOp::Negate if types.is_within(Types::NUMBER) => {
                let number = self.narrow(value, types, Rep::Number);
                let is_double = self.is_double(number);
                Some(self.choose(
                    is_double,
                    |this| negate_double(this, number),
                    |this| negate_integer(this, number),
                ))
            }
            UnaryOp::Convert if types.is_within(Types::INT | Types::STRING | Types::BINARY) => {
                self.expect(value, types);
                let slow = |this: &mut Self| this.perform(op.site, op.args, Effects::Reads);
                if !types.is_within(Types::INT) {
                    return Some(slow(self));
                }
                let text =
                    self.with_slow_path(|this, other| this.byte_string(value, types, other), slow);
                Some(self.with_types(text, Types::STRING))
            }
            _ => None,
        }
    }

    /// With no feedback to go by: small integers inline, and the slow path for the rest.
    fn general_binary(
        &mut self,
        op: Operation<'_>,
        operator: BinaryOp,
        left: ValueId,
        right: ValueId,
    ) -> ValueId {
        let slow = |this: &mut Self| this.perform(op.site, op.args, Effects::World);
        let inline = integer_op(operator).filter(|op| {
            matches!(op, Arith::Add | Arith::Sub | Arith::And | Arith::Or | Arith::Xor)
        });
        if inline.is_none() && !is_comparison(operator) {
            return slow(self);
        }
        let fast = |this: &mut Self, other: &mut _| {
            let [a, b] = [left, right].map(|value| {
                let is_small = this.is(value, Types::SMALL);
                this.require(is_small, other);
                this.unbox(value, Types::SMALL, Rep::Int)
            });
            // Two integers of 63 bits cannot overflow 64.
            if let Some(op) = inline { this.int_op(op, a, b) } else { this.order(operator, a, b) }
        };
        self.with_slow_path(fast, slow)
    }

    fn on_numbers(
        &mut self,
        op: BinaryOp,
        left: Operand,
        right: Operand,
        profile: Profile,
    ) -> Option<ValueId> {
        let both = left.types | right.types;
        let has_nulls = both.overlaps(Types::NULL);
        // Null counts as 0 here, except that two nulls add up to null.
        let is_null_zero = is_comparison(op)
            || (matches!(op, BinaryOp::Add | BinaryOp::Sub)
                && !(left.types & right.types).overlaps(Types::NULL));
        let is_usual =
            !profile.result.overlaps(Types::BIG) && !profile.oddities.has(Oddities::THREW);
        if !both.is_within(Types::NUMBER | Types::NULL) || (has_nulls && !is_null_zero) || !is_usual
        {
            return None;
        }
        let may_be_integers = (profile.oddities.has(Oddities::INTEGERS) || has_nulls)
            && [left, right].iter().all(|side| side.types.overlaps(Types::INT | Types::NULL));
        let is_shift_of_double =
            matches!(op, BinaryOp::Shl | BinaryOp::Shr) && left.types.overlaps(Types::DOUBLE);
        if is_shift_of_double
            || (op == BinaryOp::Pow && (may_be_integers || both.is_within(Types::INT)))
        {
            return self.integer_power(op, left, right, profile);
        }
        let (nullable, other) =
            if left.types.overlaps(Types::NULL) { (left, right) } else { (right, left) };
        if op != BinaryOp::Add || !has_nulls || !other.types.overlaps(Types::DOUBLE) {
            return Some(self.with_null_as_zero(op, [left, right], profile));
        }
        // Adding null keeps the sign of -0.0, which adding 0 would not.
        let is_null = self.is(nullable.value, Types::NULL);
        let rep = if other.types.is_within(Types::DOUBLE) { Rep::Double } else { Rep::Number };
        Some(self.choose(
            is_null,
            |this| this.narrow(other.value, other.types, rep),
            |this| this.with_null_as_zero(op, [left, right], profile),
        ))
    }

    fn with_null_as_zero(
        &mut self,
        op: BinaryOp,
        [mut left, mut right]: [Operand; 2],
        profile: Profile,
    ) -> ValueId {
        for side in
            [&mut left, &mut right].into_iter().filter(|side| side.types.overlaps(Types::NULL))
        {
            let (is_null, word) = (self.is(side.value, Types::NULL), self.boxed(side.value));
            let zero =
                self.graph().constant(kinx_runtime::Value::FALSE.bits(), Rep::Tagged, Types::SMALL);
            *side = Operand {
                value: self.select(is_null, zero, word),
                types: (side.types - Types::NULL) | Types::SMALL,
            };
        }
        if is_bitwise(op) || (left.types | right.types).is_within(Types::INT) {
            // Only a bitwise operator may cut a double. Any other exits if it meets one after all.
            let [a, b] = [left, right].map(|side| match is_bitwise(op) {
                true => self.truncate(side.value, side.types),
                false => self.narrow(side.value, side.types, Rep::Int),
            });
            return self.on_integers(op, a, b, profile);
        }
        if [left, right].iter().any(|side| side.types.is_within(Types::DOUBLE)) {
            let [a, b] = [left, right].map(|side| self.narrow(side.value, side.types, Rep::Double));
            return self.on_doubles(op, a, b);
        }
        self.on_either(op, [left, right], profile)
    }

    /// Each operand may be an integer, and one may be a double.
    fn on_either(&mut self, op: BinaryOp, sides: [Operand; 2], profile: Profile) -> ValueId {
        let numbers = sides.map(|side| {
            self.narrow(
                side.value,
                side.types,
                if side.types.is_within(Types::INT) { Rep::Int } else { Rep::Number },
            )
        });
        let as_doubles = |this: &mut Self| {
            let [a, b] = numbers.map(|number| this.represent(number, Rep::Double));
            this.on_doubles(op, a, b)
        };
        let [a, b] = numbers.map(|number| self.is(number, Types::DOUBLE));
        let has_double = self.int_op(Arith::Or, a, b);
        if op == BinaryOp::Pow {
            // A power of two integers has no inline code, and has not been seen here.
            self.guard(has_double, ExitReason::Type);
            return as_doubles(self);
        }
        self.choose(has_double, as_doubles, |this| {
            let [a, b] = [0, 1].map(|side| match this.inst(numbers[side]).rep {
                Rep::Number => {
                    let word = this.word_of(numbers[side]);
                    this.narrow(word, sides[side].types & Types::INT, Rep::Int)
                }
                _ => numbers[side],
            });
            this.on_integers(op, a, b, profile)
        })
    }

    fn integer_power(
        &mut self,
        op: BinaryOp,
        base: Operand,
        exponent: Operand,
        profile: Profile,
    ) -> Option<ValueId> {
        if op != BinaryOp::Pow
            || !(base.types | exponent.types | profile.result).is_within(Types::INT)
        {
            return None;
        }
        let [base, exponent] =
            [base, exponent].map(|side| self.narrow(side.value, side.types, Rep::Int));
        if let Some(count @ 1..=4) = self.graph().int_of(exponent) {
            return Some((1..count).fold(base, |power, _| {
                self.emit(Op::Checked(Arith::Mul), &[power, base], Rep::Int)
            }));
        }
        let power = self.call_helper(helpers::INTEGER_POWER.helper(), &[base, exponent], Rep::Int);
        let fits = self.compare_with(Condition::Ne, power, i64::MIN);
        self.guard(fits, ExitReason::Overflow);
        Some(power)
    }

    /// A power or shift of constants, such as `2 ** 64`, which may be too wide for the passes to fold.
    fn constant_power(&mut self, op: BinaryOp, base: ValueId, count: ValueId) -> Option<ValueId> {
        let base = self.graph().int_of(base)?;
        let count = self.graph().int_of(count).filter(|count| (0..=128).contains(count))?;
        let op = matches!(op, BinaryOp::Pow | BinaryOp::Shl).then(|| operator(op))?;
        let power = self.vm.power_of_small(op, base, count as u32);
        Some(self.constant(power))
    }

    fn on_integers(&mut self, op: BinaryOp, a: ValueId, b: ValueId, profile: Profile) -> ValueId {
        let Some(arith) = integer_op(op) else { return self.order(op, a, b) };
        match arith {
            Arith::Div if profile.result.overlaps(Types::DOUBLE) => return self.quotient(a, b),
            Arith::Div | Arith::Rem => {
                let is_usual = self.is_usual_divisor(b);
                self.guard(is_usual, ExitReason::Operand);
            }
            Arith::Shl | Arith::Shr => {
                let is_count = self.compare_with(Condition::Below, b, 64);
                self.guard(is_count, ExitReason::Operand);
            }
            _ => {}
        }
        if arith == Arith::Div {
            let remainder = self.int_op(Arith::Rem, a, b);
            let is_exact = self.compare_with(Condition::Eq, remainder, 0);
            self.guard(is_exact, ExitReason::Operand);
        }
        let is_checked = matches!(arith, Arith::Add | Arith::Sub | Arith::Mul | Arith::Shl);
        self.emit(if is_checked { Op::Checked(arith) } else { Op::Int(arith) }, &[a, b], Rep::Int)
    }

    /// Whether the machine can divide by `divisor`: it is neither 0 nor -1.
    fn is_usual_divisor(&mut self, divisor: ValueId) -> ValueId {
        let shifted = self.int_op_with(Arith::Add, divisor, 1);
        let is_odd_one = self.compare_with(Condition::Below, shifted, 2);
        self.not(is_odd_one)
    }

    /// `a / b`, which is an integer only if it is exact. Below 2⁵³, rounding cannot hide a remainder.
    fn quotient(&mut self, a: ValueId, b: ValueId) -> ValueId {
        let is_divisor = self.compare_with(Condition::Ne, b, 0);
        self.guard(is_divisor, ExitReason::Operand);
        let shifted = self.int_op_with(Arith::Add, a, 1 << 53);
        let is_exact_as_double = self.compare_with(Condition::Below, shifted, 1 << 54);
        self.guard(is_exact_as_double, ExitReason::Operand);
        let [x, y] = [a, b].map(|n| self.represent(n, Rep::Double));
        let mut double = self.float_op(FloatOp::Div, &[x, y]);
        let divisor = self.graph().int_of(b).filter(|&divisor| divisor > 0);
        if divisor.is_none() {
            // The integer 0 has no sign.
            let zero = self.graph().double(0.0);
            double = self.float_op(FloatOp::Add, &[double, zero]);
        }
        let whole = if divisor.is_some() {
            self.int_op(Arith::Div, a, b)
        } else {
            self.emit(Op::Truncate, &[double], Rep::Int)
        };
        let product = self.int_op(Arith::Mul, whole, b);
        let is_exact = self.compare(Condition::Eq, product, a);
        let number = self.emit(Op::MakeNumber, &[is_exact, whole, double], Rep::Number);
        if divisor.is_some() {
            self.quotients.push((number, a, b));
        }
        number
    }

    fn on_doubles(&mut self, op: BinaryOp, a: ValueId, b: ValueId) -> ValueId {
        if is_comparison(op) {
            return self.compare_doubles(op, a, b);
        }
        if matches!(op, BinaryOp::Div | BinaryOp::Rem) {
            let zero = self.graph().double(0.0);
            let is_divisor = self.compare(Condition::Ne, b, zero);
            self.guard(is_divisor, ExitReason::Operand);
        }
        self.ieee(op, a, b)
    }

    pub(super) fn ieee(&mut self, op: BinaryOp, a: ValueId, b: ValueId) -> ValueId {
        let op = match op {
            BinaryOp::Add => FloatOp::Add,
            BinaryOp::Sub => FloatOp::Sub,
            BinaryOp::Mul => FloatOp::Mul,
            BinaryOp::Div => FloatOp::Div,
            BinaryOp::Rem => {
                return self.call_helper(helpers::REMAINDER.helper(), &[a, b], Rep::Double);
            }
            _ if self.graph().bits_of(b) == Some(2f64.to_bits()) => {
                return self.float_op(FloatOp::Mul, &[a, a]);
            }
            _ => return self.call_helper(helpers::POWER.helper(), &[a, b], Rep::Double),
        };
        self.float_op(op, &[a, b])
    }

    /// Native code's integers.
    fn wrapping(
        &mut self,
        op: Operation<'_>,
        operator: BinaryOp,
        a: ValueId,
        b: ValueId,
    ) -> ValueId {
        let slow = |this: &mut Self| {
            let result = this.perform(op.site, op.args, Effects::Reads);
            this.unbox(result, Types::INT, Rep::Int)
        };
        match integer_op(operator) {
            Some(arith @ (Arith::Div | Arith::Rem)) => {
                let is_usual = self.is_usual_divisor(b);
                if op.profile.is_some_and(|profile| !profile.oddities.has(Oddities::THREW)) {
                    self.guard(is_usual, ExitReason::Operand);
                    return self.int_op(arith, a, b);
                }
                self.choose(is_usual, |this| this.int_op(arith, a, b), slow)
            }
            Some(arith) => self.int_op(arith, a, b),
            None if operator == BinaryOp::Pow => slow(self),
            None => self.order(operator, a, b),
        }
    }
}
