//! Integer arithmetic that passes 64 bits only to be cut back, as hashes and generators do.
//!
//! In `(h * prime) & mask` the product is a big integer, but only its low bits matter. The exact
//! product is built as a call that has no effect, and the mask looks through that call to do the
//! same arithmetic on 64 bits. Unless an exit needs it, the call is then dead code. A result that
//! needs all 64 bits stays in a register as a [`Rep::Unsigned`].

use kinx_interp::{Oddities, Profile, operator};
use kinx_ir::tree::{Arithmetic, BinaryOp};
use kinx_ir::{Arith, Condition, Dynamic, ExitReason, Op, Rep, Types, ValueId};

use super::Builder;
use super::arithmetic::integer_op;
use crate::helpers;

/// A call that stands for an exact result, and what it was made from.
#[derive(Clone, Copy)]
pub struct Exact {
    value: ValueId,
    op: Arith,
    operands: [ValueId; 2],
    /// Neither operand has been a big integer.
    has_narrow_operands: bool,
    /// It has had no subtraction and no negative number in it.
    is_natural: bool,
}

/// How far ahead in its block a result's mask is looked for.
const LOOK_AHEAD: usize = 12;

impl Builder<'_> {
    /// For integers of which some have been big. `None` if they need the library's arithmetic.
    pub(super) fn on_wide_integers(
        &mut self,
        op: BinaryOp,
        operands: [ValueId; 2],
        profile: Profile,
    ) -> Option<ValueId> {
        let [left, right] = operands;
        let is_unsigned = !profile.oddities.has(Oddities::BEYOND_UNSIGNED);
        let Some(arith) = integer_op(op) else {
            return (is_unsigned && matches!(op, BinaryOp::Eq | BinaryOp::Ne)).then(|| {
                let [a, b] = operands.map(|operand| self.unsigned(operand));
                self.order(op, a, b)
            });
        };
        match arith {
            Arith::And if self.is_mask(right) => Some(self.masked(left, right)),
            Arith::And if self.is_mask(left) => Some(self.masked(right, left)),
            Arith::Rem
                if let Some(mask) =
                    self.mask_for(right).filter(|_| self.is_natural(left, profile)) =>
            {
                self.expect_natural(left);
                Some(self.masked(left, mask))
            }
            Arith::Rem
                if profile.right.is_within(Types::INT)
                    && let Some(terms) = self.product_terms(left) =>
            {
                Some(self.product_remainder(terms, right))
            }
            Arith::And | Arith::Or | Arith::Xor | Arith::Shr | Arith::Rem
                if is_unsigned && self.exact(left).is_none() =>
            {
                Some(self.on_unsigned(arith, left, right))
            }
            Arith::Add | Arith::Sub | Arith::Mul | Arith::Shl | Arith::Or | Arith::Xor
                if self.is_cut_soon() =>
            {
                Some(self.exactly(op, arith, operands, profile))
            }
            _ => None,
        }
    }

    fn is_mask(&self, value: ValueId) -> bool {
        self.inst(value).rep == Rep::Unsigned
            || self.out.graph.int_of(value).is_some_and(|mask| mask >= 0)
    }

    fn exact(&self, value: ValueId) -> Option<Exact> {
        self.exacts.iter().find(|exact| exact.value == value).copied()
    }

    /// The mask that takes the remainder of a natural number, if `divisor` is 2⁶³ or 2⁶⁴.
    fn mask_for(&mut self, divisor: ValueId) -> Option<ValueId> {
        if self.inst(divisor).rep == Rep::Unsigned {
            return (self.graph().bits_of(divisor)? == 1 << 63).then(|| self.graph().int(i64::MAX));
        }
        let big = self.known_word(divisor)?.downcast::<kinx_runtime::Big>()?;
        (u128::try_from(&big.value) == Ok(1 << 64)).then(|| self.graph().unsigned(u64::MAX))
    }

    /// Whether `value` is likely to be made only by growing numbers that are not negative.
    fn is_natural(&self, value: ValueId, profile: Profile) -> bool {
        match self.exact(value) {
            Some(exact) => exact.is_natural,
            None => !profile.oddities.has(Oddities::BEYOND_UNSIGNED),
        }
    }

    fn expect_natural(&mut self, value: ValueId) {
        match self.exact(value) {
            Some(exact) => {
                exact.operands.into_iter().for_each(|operand| self.expect_natural(operand))
            }
            None => _ = self.unsigned(value),
        }
    }

    /// `[a, b, c]`, if `value` is `a * b + c` or just such a product.
    fn product_terms(&mut self, value: ValueId) -> Option<[ValueId; 3]> {
        let Exact { op, operands: [left, right], .. } = self.exact(value)?;
        let (product, addend) = match op {
            Arith::Add if self.exact(left).is_some() => (left, right),
            Arith::Add => (right, left),
            _ => (value, self.graph().int(0)),
        };
        let [a, b] = self
            .exact(product)
            .filter(|exact| exact.op == Arith::Mul && exact.has_narrow_operands)?
            .operands;
        let is_narrow = product == value || self.types(addend).is_within(Types::INT);
        (is_narrow && [a, b, addend].iter().all(|&term| self.exact(term).is_none()))
            .then_some([a, b, addend])
    }

    /// Whether the current operation's result goes on, by such arithmetic alone, into a `&` or `%`.
    fn is_cut_soon(&mut self) -> bool {
        let frame = self.frame();
        let graph = &frame.code.lowered.graph;
        let insts = &graph[frame.block].insts[frame.index..];
        let mut carried = insts[0];
        for &value in insts[1..].iter().take(LOOK_AHEAD) {
            match graph[value].op {
                _ if !graph[value].args.contains(&carried) => {}
                Op::Dynamic(Dynamic::Binary(
                    BinaryOp::And | BinaryOp::Rem,
                    Arithmetic::Dynamic,
                )) => return true,
                Op::Dynamic(Dynamic::Binary(..)) => carried = value,
                _ => return false,
            }
        }
        false
    }

    fn exactly(
        &mut self,
        op: BinaryOp,
        arith: Arith,
        mut operands: [ValueId; 2],
        profile: Profile,
    ) -> ValueId {
        if arith == Arith::Shl {
            operands[1] = self.shift_count(operands[1]);
        }
        let words = operands.map(|operand| self.expect(operand, Types::INTEGER));
        let args = [self.engine(), self.graph().int(operator(op) as i64), words[0], words[1]];
        let value = self.call_helper(helpers::OPERATE_EXACTLY.helper(), &args, Rep::Tagged);
        let inner = operands.map(|operand| self.exact(operand));
        // An inner result is beyond 64 bits itself, which says nothing of its neighbour.
        let is_natural = arith != Arith::Sub
            && match inner {
                [None, None] => !profile.oddities.has(Oddities::BEYOND_UNSIGNED),
                _ => inner.iter().flatten().all(|exact| exact.is_natural),
            };
        let has_narrow_operands = (profile.left | profile.right).is_within(Types::INT);
        self.exacts.push(Exact { value, op: arith, operands, has_narrow_operands, is_natural });
        self.with_types(value, Types::INTEGER)
    }

    pub(super) fn shift_count(&mut self, count: ValueId) -> ValueId {
        let count = self.narrow(count, Types::SMALL, Rep::Int);
        let is_count = self.compare_with(Condition::Below, count, 64);
        self.guard(is_count, ExitReason::Operand);
        count
    }

    /// The low 64 bits of an integer of any size, in two's complement.
    fn low_bits(&mut self, value: ValueId) -> ValueId {
        if let Some(Exact { op, operands, .. }) = self.exact(value) {
            let [a, b] = operands.map(|operand| self.low_bits(operand));
            return self.int_op(op, a, b);
        }
        let word = self.expect(value, Types::INTEGER);
        self.emit(Op::LowBits, &[word], Rep::Int)
    }

    fn masked(&mut self, value: ValueId, mask: ValueId) -> ValueId {
        let [bits, mask_bits] = [value, mask].map(|operand| self.low_bits(operand));
        let result = self.int_op(Arith::And, bits, mask_bits);
        self.recast(result, self.inst(mask).rep)
    }

    /// The same bits in `rep`.
    fn recast(&mut self, value: ValueId, rep: Rep) -> ValueId {
        if self.inst(value).rep == rep { value } else { self.emit(Op::Recast, &[value], rep) }
    }

    /// `value`, or an exit if it is not an integer from 0 to 2⁶⁴ - 1.
    fn unsigned(&mut self, value: ValueId) -> ValueId {
        if self.inst(value).rep != Rep::Int {
            return self.narrow(value, Types::INTEGER, Rep::Unsigned);
        }
        let is_negative = self.compare_with(Condition::Lt, value, 0);
        self.guard_not(is_negative, ExitReason::Operand);
        self.recast(value, Rep::Unsigned)
    }

    fn positive(&mut self, divisor: ValueId) -> ValueId {
        let (divisor, zero) = (self.narrow(divisor, Types::INT, Rep::Int), self.graph().int(0));
        let is_positive = self.compare(Condition::Lt, zero, divisor);
        self.guard(is_positive, ExitReason::Operand);
        divisor
    }

    fn on_unsigned(&mut self, op: Arith, left: ValueId, right: ValueId) -> ValueId {
        let right = match op {
            Arith::Shr => self.shift_count(right),
            Arith::Rem => self.positive(right),
            _ => right,
        };
        let fits_signed = op == Arith::Rem
            || (op == Arith::Shr && self.graph().int_of(right).is_some_and(|count| count > 0));
        let [a, b] = [left, right].map(|operand| self.unsigned(operand));
        let result = self.int_op(op, a, b);
        if fits_signed { self.recast(result, Rep::Int) } else { result }
    }

    /// `(a * b + c) % divisor`, where each fits 64 bits.
    fn product_remainder(&mut self, terms: [ValueId; 3], divisor: ValueId) -> ValueId {
        let [a, b, c] = terms.map(|term| self.narrow(term, Types::INT, Rep::Int));
        let divisor = self.positive(divisor);
        self.call_helper(helpers::PRODUCT_REMAINDER.helper(), &[a, b, c, divisor], Rep::Int)
    }
}
