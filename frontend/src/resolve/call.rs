//! Calls, however they are written: with parentheses, a pipeline, `new`, or as `$env.NAME`.

use super::Resolver;
use crate::ast;
use crate::source::Span;
use crate::tree::{ExprId, ExprKind, Item, Name};

#[derive(Clone, Copy)]
pub enum Callee {
    Value(ExprId),
    Method(ExprId, Name),
}

impl Resolver<'_> {
    pub(super) fn call(&mut self, callee: ast::ExprId, args: &[ast::ExprId], at: Span) -> ExprId {
        let (callee, args) = (self.callee(callee), self.items(args));
        self.finish_call(callee, args, at)
    }

    pub(super) fn callee(&mut self, id: ast::ExprId) -> Callee {
        let ast::Expr { span, ref kind } = *self.ast.bare(id);
        match *kind {
            ast::ExprKind::Property(receiver, name) if self.type_test(name).is_none() => {
                Callee::Method(self.expr(receiver), name)
            }
            ast::ExprKind::Member(name) if self.type_test(name).is_none() => {
                Callee::Method(self.this(span), name)
            }
            ast::ExprKind::New(class) => Callee::Method(self.expr(class), self.name("create")),
            ast::ExprKind::Index(receiver, key) => match self.ast.bare(key).kind {
                ast::ExprKind::String(name) => Callee::Method(self.expr(receiver), name),
                _ => Callee::Value(self.expr(id)),
            },
            ast::ExprKind::Name(name) if self.context.is_native => {
                Callee::Value(self.native_callee(ast::Word { name, span }))
            }
            _ => Callee::Value(self.expr(id)),
        }
    }

    pub(super) fn finish_call(&mut self, callee: Callee, args: Vec<Item>, span: Span) -> ExprId {
        if self.context.is_native {
            return self.native_call(callee, &args, span);
        }
        let (receiver, name) = match callee {
            Callee::Value(callee) => return self.node(span, ExprKind::Call { callee, args }),
            Callee::Method(receiver, name) => (receiver, name),
        };
        if args.is_empty() && &self.names[name] == b"arguments" && self.is(receiver, b"System") {
            self.current().reads_arguments = true;
            return self.node(span, ExprKind::Arguments);
        }
        if let ExprKind::Variable(variable) = *self.kind(receiver)
            && let Some(class) = self.class_with(variable, |class| class.super_)
        {
            // The mention of the receiver has counted as another use.
            class.other_super_uses -= 1;
            class.super_calls.insert(name);
        }
        self.node(span, ExprKind::CallMethod { receiver, name, args })
    }

    /// Whether the expression is the library's global of this name.
    pub(super) fn is(&self, expr: ExprId, global: &[u8]) -> bool {
        matches!(*self.kind(expr), ExprKind::Global(name) if &self.names[name] == global)
    }

    pub(super) fn global(&mut self, name: &str, span: Span) -> ExprId {
        let name = self.name(name);
        self.node(span, ExprKind::Global(name))
    }

    pub(super) fn call_system(&mut self, method: &str, args: &[ExprId], span: Span) -> ExprId {
        let callee = Callee::Method(self.global("System", span), self.name(method));
        self.finish_call(callee, args.iter().copied().map(Item::Value).collect(), span)
    }
}
