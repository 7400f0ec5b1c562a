//! Prefix and infix operators.

use super::Resolver;
use super::call::Callee;
use super::types::Base;
use crate::ast::{self, Infix, Prefix};
use crate::source::Span;
use crate::tree::{Arithmetic, BinaryOp, ExprId, ExprKind, Item, Link, LogicalOp, UnaryOp};

impl Resolver<'_> {
    pub(super) fn prefix(&mut self, op: Prefix, operand: ast::ExprId, span: Span) -> ExprId {
        let operand = self.expr(operand);
        let op = match op {
            Prefix::Unary(op) => op,
            Prefix::Plus => return operand,
            Prefix::Pin => return self.misplaced(span),
        };
        if op == UnaryOp::Negate
            && let Some((negated, base)) = self.negated_literal(operand)
        {
            return self.typed(span, negated, base);
        }
        if self.context.is_native {
            return self.native_unary(op, operand, span);
        }
        let id = self.node(span, ExprKind::Unary(op, operand));
        if op == UnaryOp::Negate && self.types[operand].outer().is_number() {
            self.types[id] = self.types[operand];
        }
        id
    }

    fn negated_literal(&mut self, literal: ExprId) -> Option<(ExprKind, Base)> {
        Some(match *self.kind(literal) {
            ExprKind::Integer(value) => (ExprKind::Integer(value.checked_neg()?), Base::Int),
            ExprKind::Double(value) => (ExprKind::Double(-value), Base::Dbl),
            ExprKind::Big(id) => {
                let value = -&self.program.bigs[id];
                match i64::try_from(&value) {
                    Ok(small) => (ExprKind::Integer(small), Base::Int),
                    Err(_) => (ExprKind::Big(self.program.bigs.push(value)), Base::Big),
                }
            }
            _ => return None,
        })
    }

    /// A run of operators of one precedence level.
    pub(super) fn infix(&mut self, first: ast::ExprId, links: &[ast::Link]) -> ExprId {
        let ast::Link { op, span, .. } = links[0];
        if let Infix::Logical(op) = op {
            let operands = [first].into_iter().chain(links.iter().map(|link| link.operand));
            let operands = operands.map(|operand| self.expr(operand)).collect();
            return self.logical(op, operands, span);
        }
        // Arithmetic extends one flat chain; any other operator wraps all that is to its left.
        let wraps = |link: &&ast::Link| match link.op {
            Infix::Binary(op) => op == BinaryOp::Div && self.context.is_native,
            _ => true,
        };
        self.nested_expr(span, links.iter().filter(wraps).count(), |this| {
            if op == Infix::PipeBackward {
                let callee = this.callee(first);
                let args = vec![Item::Value(this.expr(links[0].operand))];
                return this.finish_call(callee, args, span);
            }
            let mut left = this.expr(first);
            for (index, link) in links.iter().enumerate() {
                left = this.link(left, *link, index > 0);
            }
            left
        })
    }

    fn link(&mut self, left: ExprId, link: ast::Link, is_chained: bool) -> ExprId {
        let ast::Link { op, span, operand } = link;
        if op == Infix::PipeForward {
            let callee = self.callee(operand);
            return self.finish_call(callee, vec![Item::Value(left)], span);
        }
        let right = self.expr(operand);
        match op {
            Infix::Binary(op) => self.binary(left, op, right, span),
            Infix::Logical(op) => self.logical(op, vec![left, right], span),
            Infix::PipeForward | Infix::PipeBackward => {
                self.finish_call(Callee::Value(left), vec![Item::Value(right)], span)
            }
            _ if self.context.is_native => self.unsupported(span),
            Infix::Match => self.node(span, ExprKind::Match(left, right)),
            Infix::NotMatch => {
                let found = self.node(span, ExprKind::Match(left, right));
                self.node(span, ExprKind::Unary(UnaryOp::Not, found))
            }
            Infix::Range | Infix::ExclusiveRange if is_chained => self.misplaced(span),
            Infix::Range | Infix::ExclusiveRange => {
                let is_endless = matches!(self.ast.exprs[operand].kind, ast::ExprKind::Omitted);
                let (end, excludes_end) = ((!is_endless).then_some(right), op != Infix::Range);
                self.node(span, ExprKind::Range { begin: left, end, excludes_end })
            }
            Infix::ComposeForward | Infix::ComposeBackward => self.compose(left, op, right, span),
        }
    }

    pub(super) fn logical(&mut self, op: LogicalOp, operands: Vec<ExprId>, span: Span) -> ExprId {
        if self.context.is_native {
            return self.native_logical(op, operands, span);
        }
        self.node(span, ExprKind::Logical(op, operands))
    }

    pub(super) fn binary(&mut self, left: ExprId, op: BinaryOp, right: ExprId, at: Span) -> ExprId {
        if self.context.is_native {
            return self.native_binary(left, op, right, at);
        }
        let ty = self.types[left].combine(op, self.types[right]);
        let chain = self.chain(left, op, Arithmetic::Dynamic, right, at);
        self.types[chain] = ty;
        chain
    }

    /// `left op operand`. If `left` is a chain it is extended, so nothing else may refer to it.
    pub(super) fn chain(
        &mut self,
        left: ExprId,
        op: BinaryOp,
        arithmetic: Arithmetic,
        operand: ExprId,
        span: Span,
    ) -> ExprId {
        let link = Link { op, arithmetic, pos: span.start, operand };
        match &mut self.program.exprs[left].kind {
            ExprKind::Chain { rest, .. } if op != BinaryOp::Pow && rest[0].op != BinaryOp::Pow => {
                rest.push(link);
                left
            }
            _ => self.node(span, ExprKind::Chain { first: left, rest: vec![link] }),
        }
    }

    /// Calls a function of both operands that returns their composition. The right operand is the
    /// first argument, because arguments run right to left.
    fn compose(&mut self, left: ExprId, op: Infix, right: ExprId, span: Span) -> ExprId {
        let composer = self.synthesize("compose", span, |this, [right, left]| {
            let order = if op == Infix::ComposeForward { [left, right] } else { [right, left] };
            let composed = this.synthesize("composed", span, |this, [x]| {
                let x = this.mention(x, span);
                order.into_iter().fold(x, |value, function| {
                    let callee = Callee::Value(this.mention(function, span));
                    this.finish_call(callee, vec![Item::Value(value)], span)
                })
            });
            this.function_node(composed, span)
        });
        let callee = Callee::Value(self.function_node(composer, span));
        self.finish_call(callee, vec![Item::Value(right), Item::Value(left)], span)
    }
}
