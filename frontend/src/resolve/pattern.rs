//! Patterns, which are parsed as the expressions that they look like, and `case ... when`.

use super::Resolver;
use super::assign::Unknown;
use super::function::REST_NOT_LAST;
use super::scope::Meaning;
use crate::ast::{self, Infix, Literal, Mutability, Prefix};
use crate::source::Span;
use crate::tree::{Arm, BinaryOp, ExprId, ExprKind, LogicalOp, Name, Pattern};

/// What a name in a pattern does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binder {
    Declare(Mutability),
    Assign,
    /// It is assigned, and a function is a test.
    When,
}

impl Resolver<'_> {
    /// An assignment or declaration whose target is an array or object pattern.
    pub(super) fn destructure(
        &mut self,
        target: ast::ExprId,
        binder: Binder,
        value: ast::ExprId,
    ) -> ExprId {
        let span = self.ast.exprs[target].span;
        let target = self.pattern(target, binder);
        if self.context.is_native {
            return self.native_destructure(target, value, span);
        }
        let value = self.expr(value);
        self.node(span, ExprKind::Assign { target, value })
    }

    pub(super) fn loop_target(
        &mut self,
        declares: Option<Mutability>,
        declarator: ast::Declarator,
    ) -> Pattern {
        let Some((mutability, word)) = declares.zip(self.word_in(declarator.target)) else {
            return self
                .pattern(declarator.target, declares.map_or(Binder::Assign, Binder::Declare));
        };
        let (variable, _) = self.declare_typed(word, mutability, declarator.declared);
        Pattern::Place(self.assigned_variable(variable, word.span))
    }

    pub(super) fn pattern(&mut self, id: ast::ExprId, binder: Binder) -> Pattern {
        let ast::Expr { span, ref kind } = *self.ast.bare(id);
        let pattern = self.nested(span, 1, |this| match *kind {
            ast::ExprKind::Omitted | ast::ExprKind::Placeholder(_) => Pattern::Any,
            ast::ExprKind::Literal(Literal::Null) => Pattern::Null,
            ast::ExprKind::Array(ref items) => this.array_pattern(items, binder),
            ast::ExprKind::Object(ref members) => this.object_pattern(members, binder),
            ast::ExprKind::Prefix(Prefix::Pin, pinned) => this.test(pinned, binder),
            ast::ExprKind::Name(name) => match (binder, this.scopes.get(name)) {
                (_, Some(Meaning::Enumerator(_))) => this.test(id, binder),
                (Binder::Declare(mutability), _) => {
                    let (variable, _) =
                        this.declare_typed(ast::Word { name, span }, mutability, None);
                    Pattern::Place(this.assigned_variable(variable, span))
                }
                _ => Pattern::Place(this.place(id, Unknown::Declares)),
            },
            _ if this.is_place(id) => Pattern::Place(this.place(id, Unknown::Declares)),
            _ => this.test(id, binder),
        });
        pattern.unwrap_or(Pattern::Any)
    }

    /// After `when`, a function is called instead of compared. Only a literal is sure not to be one.
    fn test(&mut self, id: ast::ExprId, binder: Binder) -> Pattern {
        let value = self.expr(id);
        let is_literal = matches!(
            self.program.exprs[value].kind,
            ExprKind::Integer(_)
                | ExprKind::Double(_)
                | ExprKind::String(_)
                | ExprKind::Range { .. }
        );
        match binder {
            Binder::When if !is_literal => Pattern::Predicate(value),
            _ => Pattern::Equals(value),
        }
    }

    fn array_pattern(&mut self, written: &[ast::ExprId], binder: Binder) -> Pattern {
        let (mut items, mut rest) = (Vec::new(), None);
        for (index, &item) in written.iter().enumerate() {
            let ast::Expr { span, kind: ast::ExprKind::Spread(inner) } = self.ast.exprs[item]
            else {
                items.push(self.pattern(item, binder));
                continue;
            };
            if index + 1 < written.len() {
                self.error(span, REST_NOT_LAST);
            }
            rest = Some(Box::new(self.pattern(inner, binder)));
        }
        Pattern::Array { items, rest }
    }

    fn object_pattern(
        &mut self,
        members: &[(Option<Name>, ast::ExprId)],
        binder: Binder,
    ) -> Pattern {
        let mut parts = Vec::new();
        for &(key, value) in members {
            match key {
                Some(key) => parts.push((key, self.pattern(value, binder))),
                None => {
                    self.error(self.ast.exprs[value].span, "An object pattern can not have a rest")
                }
            }
        }
        Pattern::Object(parts)
    }

    pub(super) fn case(
        &mut self,
        subject: ast::ExprId,
        arms: &[ast::Arm],
        otherwise: Option<ast::ExprId>,
        span: Span,
    ) -> ExprId {
        if self.context.is_native {
            return self.unsupported(self.ast.exprs[subject].span);
        }
        let subject = self.expr(subject);
        self.scoped(|this| {
            let arms = arms.iter().map(|arm| this.arm(arm)).collect();
            let otherwise = this.optional(otherwise);
            this.node(span, ExprKind::Case { subject, arms, otherwise })
        })
    }

    fn arm(&mut self, arm: &ast::Arm) -> Arm {
        let mut alternatives = Vec::new();
        self.alternatives(arm.pattern, &mut alternatives);
        Arm { alternatives, guard: self.optional(arm.guard), body: self.expr(arm.body) }
    }

    /// Splits at `||` and then at `|`, so this recurses two levels at most.
    fn alternatives(&mut self, id: ast::ExprId, out: &mut Vec<Pattern>) {
        match self.ast.exprs[id].kind {
            ast::ExprKind::Infix(first, ref links)
                if matches!(
                    links[0].op,
                    Infix::Binary(BinaryOp::Or) | Infix::Logical(LogicalOp::Or)
                ) =>
            {
                self.alternatives(first, out);
                links.iter().for_each(|link| self.alternatives(link.operand, out));
            }
            _ => out.push(self.pattern(id, Binder::When)),
        }
    }
}
