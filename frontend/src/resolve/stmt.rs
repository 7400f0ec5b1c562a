//! Statements. Each appends to a list, so a block that is only a scope leaves no node.

use super::Resolver;
use super::scope::Meaning;
use super::types::Base;
use crate::ast::{self, StmtId, StmtKind, Word};
use crate::source::Span;
use crate::tree::{Catch, ExprId, ExprKind, Label, Name, Stmt};

/// A statement that a jump can aim at.
pub struct Target {
    label: Label,
    name: Option<Name>,
    kind: TargetKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TargetKind {
    Loop,
    Switch,
    Block,
}

impl<'a> Resolver<'a> {
    pub(super) fn statements(&mut self, list: &[StmtId], out: &mut Vec<Stmt>) {
        // Most lists are short and stay for good, so their room is exact. A `for` makes two.
        let is_for = |id: &&StmtId| matches!(self.ast.stmts[**id].kind, StmtKind::For { .. });
        if out.is_empty() {
            out.reserve_exact(list.len() + list.iter().filter(is_for).count());
        }
        for &id in list {
            self.statement(id, out);
        }
    }

    pub(super) fn statement(&mut self, id: StmtId, out: &mut Vec<Stmt>) {
        self.nested(self.ast.stmts[id].span, 1, |this| {
            this.seekable(out, |this, out| this.named_statement(id, None, out));
        });
    }

    /// The body of another statement, in a scope of its own.
    fn body(&mut self, id: StmtId) -> Vec<Stmt> {
        let mut out = Vec::new();
        self.scoped(|this| match &this.ast.stmts[id].kind {
            StmtKind::Block(list) => this.statements(list, &mut out),
            _ => this.statements(&[id], &mut out),
        });
        out
    }

    fn named_statement(&mut self, id: StmtId, name: Option<Name>, out: &mut Vec<Stmt>) {
        let ast::Stmt { span, ref kind } = self.ast.stmts[id];
        match *kind {
            StmtKind::Empty => {}
            StmtKind::Expr(expr) => out.push(Stmt::Expr(self.expr(expr))),
            StmtKind::Declare(mutability, ref list) => self.declaration(mutability, list, out),
            StmtKind::Function(ref function) => self.definition(function, out),
            StmtKind::Class(ref class) => self.class(class, false, out),
            StmtKind::Module(ref module) => self.class(module, true, out),
            StmtKind::Namespace(ref namespace) => self.namespace(namespace, out),
            StmtKind::Enum(ref list) => self.enumeration(list),
            StmtKind::Mixin(ref modules) => self.mixin(modules, span, out),
            StmtKind::Block(_) => out.append(&mut self.body(id)),
            StmtKind::If(..) => self.if_chain(id, out),
            StmtKind::Modified(inner, test) => self.modified(inner, test, out),
            StmtKind::For { .. }
            | StmtKind::While(..)
            | StmtKind::DoWhile(..)
            | StmtKind::ForIn { .. } => {
                self.context.loops += 1;
                self.targeted(TargetKind::Loop, name, |this, label| this.any_loop(id, label, out));
                self.context.loops -= 1;
            }
            StmtKind::Switch(subject, ref list) => {
                let subject = self.expr(subject);
                self.targeted(TargetKind::Switch, name, |this, label| {
                    this.switch(label, subject, list, span, out);
                });
            }
            StmtKind::SwitchLabel { value, falls_through } => {
                self.nested_label(value, falls_through, span, out);
            }
            StmtKind::Fallthrough => self.fallthrough(span),
            StmtKind::Labelled(name, inner) => self.labelled(name, inner, span, out),
            StmtKind::Break(name) => out.extend(self.jump(name, false, span)),
            StmtKind::Continue(name) => out.extend(self.jump(name, true, span)),
            StmtKind::Return(value) => out.push(self.return_statement(value, span)),
            StmtKind::Throw(value) => self.throw(value, span, out),
            StmtKind::Try { body, catch, finally } => self.try_statement(body, catch, finally, out),
        }
    }

    fn if_chain(&mut self, id: StmtId, out: &mut Vec<Stmt>) {
        let (mut arms, mut scopes) = (Vec::with_capacity(1), Vec::new());
        let mut next = Some(id);
        while let Some(StmtKind::If(test, then, other)) = next.map(|id| &self.ast.stmts[id].kind) {
            let (span, test) = (self.ast.exprs[*test].span, self.expr(*test));
            let body = self.body(*then);
            arms.push((self.seeking_test(test, span), body));
            scopes.push(self.scopes.open());
            next = *other;
        }
        let otherwise = next.map(|id| self.body(id)).unwrap_or_default();
        for scope in scopes.into_iter().rev() {
            self.scopes.close(scope);
        }
        out.push(Stmt::If { arms, otherwise });
    }

    /// The test runs first, so a name that it assigns is visible in the statement.
    fn modified(&mut self, inner: StmtId, test: ast::ExprId, out: &mut Vec<Stmt>) {
        let test = self.expr(test);
        let mut body = Vec::with_capacity(1);
        self.named_statement(inner, None, &mut body);
        out.push(Stmt::If { arms: vec![(test, body)], otherwise: Vec::new() });
    }

    fn targeted(
        &mut self,
        kind: TargetKind,
        name: Option<Name>,
        inner: impl FnOnce(&mut Self, Label),
    ) {
        let label = self.labels.push(());
        self.context.targets.push(Target { label, name, kind });
        inner(self, label);
        self.context.targets.pop();
    }

    fn labelled(&mut self, name: Name, inner: StmtId, span: Span, out: &mut Vec<Stmt>) {
        use StmtKind::{DoWhile, For, ForIn, Switch, While};
        self.nested(span, 1, |this| match this.ast.stmts[inner].kind {
            For { .. } | While(..) | DoWhile(..) | ForIn { .. } | Switch(..) => {
                this.named_statement(inner, Some(name), out);
            }
            _ => this.targeted(TargetKind::Block, Some(name), |this, label| {
                out.push(Stmt::Block { label, body: this.body(inner) });
            }),
        });
    }

    fn any_loop(&mut self, id: StmtId, label: Label, out: &mut Vec<Stmt>) {
        let ast::Stmt { span, ref kind } = self.ast.stmts[id];
        let pos = span.start;
        // Only `for` has a scope: a name that the test of a `while` assigns outlives the loop.
        let is_for = matches!(kind, StmtKind::For { .. } | StmtKind::ForIn { .. });
        let scope = is_for.then(|| self.scopes.open());
        match *kind {
            StmtKind::For { init, test, step, body } => {
                self.statements(init.as_slice(), out);
                let (test, step) = (self.optional(test), self.optional(step));
                let body = self.body(body);
                let test = test.map(|test| self.seeking_test(test, span));
                out.push(Stmt::Loop { label, pos, test, test_first: true, step, body });
            }
            StmtKind::While(test, body) => {
                let (test, body) = (self.expr(test), self.body(body));
                let test = Some(self.seeking_test(test, span));
                out.push(Stmt::Loop { label, pos, test, test_first: true, step: None, body });
            }
            StmtKind::DoWhile(body, test) => {
                let (body, test) = (self.body(body), Some(self.expr(test)));
                out.push(Stmt::Loop { label, pos, test, test_first: false, step: None, body });
            }
            StmtKind::ForIn { declares, target, source, body } => {
                self.forbid_in_native(span);
                let source = self.expr(source);
                let target = self.loop_target(declares, target);
                let body = self.without_labels(|this| this.body(body));
                out.push(Stmt::ForIn { label, pos, target, source, body });
            }
            _ => {}
        }
        if let Some(scope) = scope {
            self.scopes.close(scope);
        }
    }

    fn jump(&mut self, name: Option<Name>, continues: bool, span: Span) -> Option<Stmt> {
        let target = self.context.targets.iter().rfind(|target| match (name, target.kind) {
            (Some(_), _) => target.name == name,
            (None, TargetKind::Switch) => !continues,
            (None, kind) => kind == TargetKind::Loop,
        });
        let message = match (target, name.map(|name| self.names.show(name))) {
            (Some(target), _) if !continues => return Some(Stmt::Break(target.label)),
            (Some(&Target { label, kind: TargetKind::Loop, .. }), _) => {
                return Some(Stmt::Continue(label));
            }
            (None, Some(name)) => format!("Label({name}) is not found"),
            (_, Some(name)) => format!("Can not continue to the label({name}), which is no loop"),
            (_, None) if continues => "Can not use continue outside a loop".to_owned(),
            (_, None) => "Can not use break outside a loop or switch".to_owned(),
        };
        self.error(span, message);
        None
    }

    pub(super) fn return_statement(&mut self, value: Option<ast::ExprId>, span: Span) -> Stmt {
        let value = self.optional(value);
        if self.context.is_native {
            return Stmt::Return(Some(self.native_result(value, span)));
        }
        self.check_return(value, span);
        Stmt::Return(value)
    }

    fn throw(&mut self, value: Option<ast::ExprId>, span: Span, out: &mut Vec<Stmt>) {
        let value = match (value, self.context.caught) {
            (Some(value), _) => self.expr(value),
            (None, Some(caught)) => self.node(span, ExprKind::Variable(caught)),
            (None, None) => {
                self.invalid(span, "Can not use throw without expression outside catch clause")
            }
        };
        out.push(Stmt::Throw(value, span.start));
    }

    fn try_statement(
        &mut self,
        body: StmtId,
        catch: Option<(Option<Word>, StmtId)>,
        finally: Option<StmtId>,
        out: &mut Vec<Stmt>,
    ) {
        let body = self.body(body);
        self.without_labels(|this| {
            let catch = catch.map(|(word, block)| this.scoped(|this| this.catch(word, block)));
            let finally = finally.map(|block| this.body(block));
            out.push(Stmt::Try { body, catch, finally });
        });
    }

    fn catch(&mut self, word: Option<Word>, block: StmtId) -> Catch {
        let caught = self.temporary();
        self.program.variables[caught].assignments = 1;
        let mut body = Vec::new();
        if let Some(Word { name, span }) = word {
            let variable = self.bind_variable(name);
            self.facts[variable].inferred = Some(Base::Obj.into());
            let value = self.node(span, ExprKind::Variable(caught));
            body.push(Stmt::Expr(self.store(variable, value, span)));
        }
        let outer = self.context.caught.replace(caught);
        body.append(&mut self.body(block));
        self.context.caught = outer;
        Catch { caught, body }
    }

    fn enumeration(&mut self, list: &[(Word, Option<ast::ExprId>)]) {
        let mut next = Some(0);
        for &(word, written) in list {
            if let Some(written) = self.optional(written) {
                next = self.integer_in(written);
            }
            if self.scopes.function_has_enumerator(word.name) {
                self.error(word.span, "The enum name was duplicated in the same scope");
            }
            let value = next.unwrap_or_else(|| {
                self.error(word.span, "The enum value must be an integer that fits in 64 bits");
                0
            });
            self.scopes.bind(word.name, Meaning::Enumerator(value));
            next = value.checked_add(1);
        }
    }

    pub(super) fn integer_in(&self, expr: ExprId) -> Option<i64> {
        match *self.kind(expr) {
            ExprKind::Integer(value) => Some(value),
            _ => None,
        }
    }
}
