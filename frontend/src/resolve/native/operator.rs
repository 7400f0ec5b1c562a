//! Chooses the arithmetic of each operator in native code from the types of its operands.

use crate::resolve::Resolver;
use crate::resolve::types::{Base, Type};
use crate::source::Span;
use crate::tree::{Arithmetic, BinaryOp, ExprId, ExprKind, LogicalOp, Step, UnaryOp};

impl Resolver<'_> {
    pub(in crate::resolve) fn native_binary(
        &mut self,
        left: ExprId,
        op: BinaryOp,
        right: ExprId,
        span: Span,
    ) -> ExprId {
        use BinaryOp::*;
        // Beside a `dbl`, a value with no type yet may be any number.
        let has_double = [left, right].iter().any(|&side| self.types[side].outer() == Base::Dbl);
        let open = if has_double { Base::Dbl } else { Base::Int };
        let [(mut left, a), (mut right, b)] =
            [left, right].map(|side| self.settle(side, open, span));
        let compares = matches!(op, Eq | Ne | Lt | Le | Gt | Ge | Cmp);
        let takes_bits = matches!(op, And | Or | Xor | Shl | Shr);
        let either = |base| a == base || b == base;
        let (arithmetic, result) = if !(a.is_number() && b.is_number()) {
            let is_text = |base: Base| base == Base::Str || base.is_number();
            let takes_text = compares || op == Add || (op == Mul && a != b);
            if !(is_text(a) && is_text(b) && takes_text) {
                return self.unsupported(span);
            }
            (Arithmetic::Dynamic, Base::Str)
        } else if either(Base::Dbl) && !takes_bits {
            left = self.replace_type(left, Base::Big, Base::Dbl, span);
            right = self.replace_type(right, Base::Big, Base::Dbl, span);
            (Arithmetic::Double, Base::Dbl)
        } else {
            left = self.replace_type(left, Base::Dbl, Base::Int, span);
            right = self.replace_type(right, Base::Dbl, Base::Int, span);
            if either(Base::Big) {
                (Arithmetic::Dynamic, Base::Big)
            } else {
                (Arithmetic::Int, Base::Int)
            }
        };
        let value = match (result, op) {
            (Base::Big, Div) => self.big_quotient(left, right, span),
            (Base::Big, Pow) => {
                let power = self.chain(left, op, arithmetic, right, span);
                self.expect(power, result.into(), span)
            }
            _ => self.chain(left, op, arithmetic, right, span),
        };
        self.types[value] = if compares { Base::Int } else { result }.into();
        value
    }

    fn replace_type(&mut self, value: ExprId, from: Base, to: Base, span: Span) -> ExprId {
        if self.types[value].outer() == from { self.require(value, to, span) } else { value }
    }

    /// `(a - a % b) / b`, which truncates where the language's `/` would give a Double.
    fn big_quotient(&mut self, left: ExprId, right: ExprId, span: Span) -> ExprId {
        let mut steps = Vec::new();
        let (a, b) = (self.hold(left, &mut steps, span), self.hold(right, &mut steps, span));
        let [minuend, dividend, modulus, divisor] = [a, a, b, b].map(|held| self.held(held, span));
        let remainder = self.chain(dividend, BinaryOp::Rem, Arithmetic::Dynamic, modulus, span);
        let multiple = self.chain(minuend, BinaryOp::Sub, Arithmetic::Dynamic, remainder, span);
        steps.push(self.chain(multiple, BinaryOp::Div, Arithmetic::Dynamic, divisor, span));
        self.sequence(steps, span)
    }

    pub(in crate::resolve) fn native_unary(
        &mut self,
        op: UnaryOp,
        operand: ExprId,
        span: Span,
    ) -> ExprId {
        if op == UnaryOp::Not {
            return self.typed(span, ExprKind::Unary(op, operand), Base::Int);
        }
        let (operand, base) = self.settle(operand, Base::Int, span);
        let result = match (op, base) {
            (UnaryOp::Negate, Base::Int) => {
                let zero = self.zero(base.into(), span);
                return self.native_binary(zero, BinaryOp::Sub, operand, span);
            }
            (UnaryOp::Negate, Base::Dbl | Base::Big) => base.into(),
            (UnaryOp::Complement, Base::Int | Base::Big) => base.into(),
            (UnaryOp::Convert, Base::Str) => Type { dimensions: 1, ..Base::Int.into() },
            (UnaryOp::Convert, Base::Int | Base::Bin) => Base::Str.into(),
            _ => return self.unsupported(span),
        };
        self.typed(span, ExprKind::Unary(op, operand), result)
    }

    /// The result is one of the operands, so it has a type only if they agree on it.
    pub(in crate::resolve) fn native_logical(
        &mut self,
        op: LogicalOp,
        operands: Vec<ExprId>,
        span: Span,
    ) -> ExprId {
        let first = self.types[operands[0]];
        let agree = operands.iter().all(|&operand| self.types[operand] == first);
        self.typed(
            span,
            ExprKind::Logical(op, operands),
            if agree { first } else { Type::default() },
        )
    }

    pub(in crate::resolve) fn native_conditional(
        &mut self,
        test: ExprId,
        branches: [ExprId; 2],
        span: Span,
    ) -> ExprId {
        let [a, b] = branches.map(|branch| self.types[branch]);
        let is_open = |ty: Type| matches!(ty.outer(), Base::Unknown | Base::Null);
        if !(is_open(a) || is_open(b) || a.outer().is_like(b.outer())) {
            return self
                .invalid(span, "The type mismatch at ternary expression in native function");
        }
        let ty = match (a.outer(), b.outer()) {
            _ if is_open(a) && is_open(b) => Type::default(),
            _ if is_open(a) => b,
            (Base::Int, Base::Big) => b,
            (Base::Native(_), _) => Base::Native(None).into(),
            _ => a,
        };
        let [then, otherwise] =
            branches.map(|branch| self.coerce(branch, ty, span).unwrap_or(branch));
        self.typed(span, ExprKind::Conditional { test, then, otherwise }, ty)
    }

    pub(in crate::resolve) fn native_step(
        &mut self,
        target: ExprId,
        step: Step,
        postfix: bool,
        span: Span,
    ) -> ExprId {
        let old = self.read_place(target, span);
        let (old, base) = self.settle(old, Base::Int, span);
        let is_variable = matches!(self.kind(target), ExprKind::Variable(_));
        let arithmetic = match base {
            Base::Int if is_variable => Arithmetic::Int,
            Base::Dbl if old == target => Arithmetic::Double,
            _ if base.is_number() => Arithmetic::Dynamic,
            _ => return self.unsupported(span),
        };
        let stepped = self.typed(span, ExprKind::Step { target, step, postfix, arithmetic }, base);
        match arithmetic {
            _ if old == target => stepped,
            Arithmetic::Int => self.sequence(vec![old, stepped], span),
            // The parts of an element may run only once, so here the check follows the step.
            _ => self.expect(stepped, base.into(), span),
        }
    }
}
