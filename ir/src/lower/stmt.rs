//! Statements, and the jumps that leave them.
//!
//! A `finally` block is lowered once. Each way into it first notes in a local what it was doing,
//! and a switch after the block carries that on.

use super::Lowering;
use super::ssa::Join;
use crate::tree::{BinaryOp, CaseLabel, Catch, ExprId, Label, Section, Stmt};
use crate::{Dynamic, End, ValueId};

/// A statement that a jump may leave.
pub enum Enclosing {
    Breakable {
        label: Label,
        exit: Join,
        next_round: Join,
    },
    Finally {
        entry: Join,
        /// The local that says which of `pending` to carry on, and after it that jump's value.
        local: usize,
        pending: Vec<Leave>,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Leave {
    /// Off the end of the `try` or `catch` block.
    Normally,
    Throw,
    Return,
    Break(Label),
    Continue(Label),
}

impl Lowering<'_> {
    pub(super) fn statements(&mut self, mut statements: &[Stmt]) {
        while let Some(statement) = statements.first() {
            let count = match statement {
                Stmt::Method { .. } | Stmt::Identify { .. } => self.define_members(statements),
                _ => {
                    self.statement(statement);
                    1
                }
            };
            statements = &statements[count..];
        }
    }

    fn statement(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Expr(expr) => self.effect(*expr),
            Stmt::If { arms, otherwise } => {
                let mut done = self.ssa.join();
                for (index, (test, body)) in arms.iter().enumerate() {
                    let mut failed = self.ssa.join();
                    let is_last = index + 1 == arms.len() && otherwise.is_empty();
                    self.leave_if(*test, false, if is_last { &mut done } else { &mut failed });
                    self.statements(body);
                    self.ssa.jump(&mut done);
                    self.ssa.bind(failed);
                }
                self.statements(otherwise);
                self.ssa.bind(done);
            }
            Stmt::Loop { label, pos, test, test_first, step, body } => {
                self.ssa.position = *pos;
                self.plain_loop(*label, *test, *test_first, *step, body);
            }
            Stmt::ForIn { label, pos, target, source, body } => {
                self.ssa.position = *pos;
                self.for_in(*label, target, *source, body);
            }
            Stmt::Switch { label, subject, sections } => self.switch(*label, *subject, sections),
            Stmt::Block { label, body } => {
                let exit = self.breakable(*label, self.ssa.join(), |this| this.statements(body));
                self.ssa.bind(exit);
            }
            Stmt::Break(label) => self.leave(Leave::Break(*label), None),
            Stmt::Continue(label) => self.leave(Leave::Continue(*label), None),
            Stmt::Return(value) => {
                let value = self.expr_or_null(*value);
                self.leave(Leave::Return, Some(value));
            }
            Stmt::Throw(value, position) => {
                let value = self.expr(*value);
                self.ssa.position = *position;
                self.throw(value);
            }
            Stmt::Try { body, catch, finally: None } => self.try_catch(body, catch.as_ref()),
            Stmt::Try { body, catch, finally: Some(finally) } => {
                self.try_finally(body, catch.as_ref(), finally)
            }
            &Stmt::Class { variable, constructor } => {
                self.define_class(Dynamic::DefineClass(constructor), variable, constructor)
            }
            &Stmt::Module { variable, constructor } => {
                self.define_class(Dynamic::DefineModule, variable, constructor)
            }
            Stmt::Instance { base, pos } => {
                self.ssa.position = *pos;
                self.instance(*base);
            }
            Stmt::Method { .. } | Stmt::Identify { .. } => {
                unreachable!("these are lowered in runs")
            }
        }
    }

    /// Lowers `body` as the statement that `label` names. `continue` goes on right after it, and
    /// `break` adds to `exit`, which is given back.
    pub(super) fn breakable(
        &mut self,
        label: Label,
        exit: Join,
        body: impl FnOnce(&mut Self),
    ) -> Join {
        self.enclosing.push(Enclosing::Breakable { label, exit, next_round: self.ssa.join() });
        body(self);
        let Some(Enclosing::Breakable { exit, next_round, .. }) = self.enclosing.pop() else {
            unreachable!("statements nest")
        };
        self.ssa.bind(next_round);
        exit
    }

    /// Jumps, by way of the nearest `finally` if one is in between.
    fn leave(&mut self, how: Leave, value: Option<ValueId>) {
        for enclosing in self.enclosing.iter_mut().rev() {
            match enclosing {
                Enclosing::Breakable { label, exit, .. } if how == Leave::Break(*label) => {
                    return self.ssa.jump(exit);
                }
                Enclosing::Breakable { label, next_round, .. }
                    if how == Leave::Continue(*label) =>
                {
                    return self.ssa.jump(next_round);
                }
                Enclosing::Breakable { .. } => {}
                Enclosing::Finally { entry, local, pending } => {
                    let number =
                        pending.iter().position(|&known| known == how).unwrap_or_else(|| {
                            pending.push(how);
                            pending.len() - 1
                        });
                    self.ssa.locals[*local] = self.ssa.emit(Dynamic::Integer(number as i64), &[]);
                    self.ssa.locals[*local + 1] = value.unwrap_or(self.ssa.locals[*local]);
                    return self.ssa.jump(entry);
                }
            }
        }
        self.ssa.end(End::Return, value);
    }

    fn throw(&mut self, value: ValueId) {
        self.emit(Dynamic::Throw, &[value]);
        self.ssa.end(End::Unwind, None);
    }

    /// Lowers `body`, and gives the edges of what it may throw.
    fn guarded(&mut self, body: impl FnOnce(&mut Self)) -> Join {
        self.ssa.handlers.push(self.ssa.join());
        body(self);
        self.ssa.handlers.pop().expect("handlers nest")
    }

    fn try_catch(&mut self, body: &[Stmt], catch: Option<&Catch>) {
        let Some(catch) = catch else { return self.statements(body) };
        let mut done = self.ssa.join();
        let handler = self.guarded(|this| this.statements(body));
        self.ssa.jump(&mut done);
        self.ssa.bind(handler);
        let exception = self.emit(Dynamic::Catch, &[]);
        self.write(catch.caught, exception);
        self.statements(&catch.body);
        self.ssa.bind(done);
    }

    fn try_finally(&mut self, body: &[Stmt], catch: Option<&Catch>, finally: &[Stmt]) {
        let mut done = self.ssa.join();
        let local = self.ssa.push_local(None);
        self.ssa.push_local(None);
        self.enclosing.push(Enclosing::Finally {
            entry: self.ssa.join(),
            local,
            pending: Vec::new(),
        });
        let handler = self.guarded(|this| this.try_catch(body, catch));
        self.leave(Leave::Normally, None);
        self.ssa.bind(handler);
        let exception = self.emit(Dynamic::Catch, &[]);
        self.leave(Leave::Throw, Some(exception));
        let Some(Enclosing::Finally { entry, pending, .. }) = self.enclosing.pop() else {
            unreachable!("statements nest")
        };

        self.ssa.bind(entry);
        let (number, value) = (self.ssa.locals[local], self.ssa.locals[local + 1]);
        self.ssa.locals.truncate(local);
        self.statements(finally);
        let mut ways: Vec<_> = pending.iter().map(|_| self.ssa.join()).collect();
        self.ssa.fork(End::Switch((0..ways.len() as i64 - 1).collect()), Some(number), &mut ways);
        for (how, way) in pending.into_iter().zip(ways) {
            self.ssa.bind(way);
            match how {
                Leave::Normally => self.ssa.jump(&mut done),
                Leave::Throw => self.throw(value),
                _ => self.leave(how, Some(value)),
            }
        }
        self.ssa.bind(done);
    }

    fn switch(&mut self, label: Label, subject: ExprId, sections: &[Section]) {
        let subject = self.expr(subject);
        let mut entries: Vec<_> = sections.iter().map(|_| self.ssa.join()).collect();
        let integer = |section: &Section| {
            if let CaseLabel::Integer(n) = section.label { Some(n) } else { None }
        };
        let cases: Box<[i64]> = sections.iter().filter_map(integer).collect();
        if !cases.is_empty() {
            let mut others = self.ssa.join();
            let targets = entries.iter_mut().zip(sections).filter(|pair| integer(pair.1).is_some());
            self.ssa.fork(
                End::Switch(cases),
                Some(subject),
                targets.map(|pair| pair.0).chain([&mut others]),
            );
            self.ssa.bind(others);
        }
        for (entry, section) in entries.iter_mut().zip(sections) {
            if let CaseLabel::Value(value) = section.label {
                let is_equal = if self.is_integer_range(value) {
                    self.is_in_range(subject, value)
                } else {
                    let value = self.expr(value);
                    self.binary(BinaryOp::Eq, subject, value)
                };
                self.ssa.leave_if(is_equal, true, entry);
            }
        }
        let mut exit = self.ssa.join();
        let default =
            sections.iter().position(|section| matches!(section.label, CaseLabel::Default));
        self.ssa.jump(default.map_or(&mut exit, |index| &mut entries[index]));
        let exit = self.breakable(label, exit, |this| {
            for (entry, section) in entries.into_iter().zip(sections) {
                this.ssa.bind(entry);
                this.statements(&section.body);
            }
        });
        self.ssa.bind(exit);
    }
}
