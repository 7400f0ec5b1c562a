//! `switch`, whose labels may also stand inside other statements, as in Duff's device.
//!
//! Labels that stand directly in the body cut it into sections. Otherwise the body is run from its
//! start in a *seeking* state, which keeps control flow structured: a variable holds the number of
//! the label to enter at, every statement before that label is passed over, and the label sets the
//! variable to zero.

use rustc_hash::FxHashSet;

use super::Resolver;
use crate::ast::{self, Ast, StmtId, StmtKind};
use crate::source::Span;
use crate::tree::{Arithmetic, BinaryOp, CaseLabel, ExprId, ExprKind, Label, Section, Stmt, VarId};

pub struct SwitchContext {
    label: Label,
    /// The scope level of the body.
    level: usize,
    sections: Vec<Section>,
    integers: FxHashSet<i64>,
    has_default: bool,
    /// The latest section ends in an implied `break`.
    breaks: bool,
    /// The variable of the seeking state, if labels are nested.
    sought: Option<VarId>,
    /// Inside a statement that cannot be entered from the middle.
    is_sealed: bool,
}

impl SwitchContext {
    fn implied_break(&mut self) -> Option<Stmt> {
        std::mem::take(&mut self.breaks).then_some(Stmt::Break(self.label))
    }
}

impl Resolver<'_> {
    pub(super) fn switch(
        &mut self,
        label: Label,
        subject: ExprId,
        list: &[StmtId],
        span: Span,
        out: &mut Vec<Stmt>,
    ) {
        let sought = has_nested_labels(self.ast, list).then(|| self.temporary());
        let scope = self.scopes.open();
        let outer = self.context.switch.replace(SwitchContext {
            label,
            level: self.scopes.level(),
            sections: Vec::new(),
            integers: FxHashSet::default(),
            has_default: false,
            breaks: false,
            sought,
            is_sealed: false,
        });
        let mut body = Vec::new();
        match sought {
            Some(_) => self.statements(list, &mut body),
            None => self.sections(list),
        }
        self.scopes.close(scope);
        let Some(switch) = std::mem::replace(&mut self.context.switch, outer) else { return };
        let mut sections = switch.sections;
        let Some(sought) = sought else {
            return out.push(Stmt::Switch { label, subject, sections });
        };
        let dispatch = self.labels.push(());
        for (section, number) in sections.iter_mut().zip(1..) {
            section.body = vec![self.seek(sought, number, span), Stmt::Break(dispatch)];
        }
        if !switch.has_default {
            sections.push(Section { label: CaseLabel::Default, body: vec![Stmt::Break(label)] });
        }
        body.insert(0, Stmt::Switch { label: dispatch, subject, sections });
        out.push(Stmt::Block { label, body });
    }

    fn sections(&mut self, list: &[StmtId]) {
        let ast = self.ast;
        for run in list.chunk_by(|_, &next| !is_label(ast, next)) {
            let ast::Stmt { span, ref kind } = ast.stmts[run[0]];
            let mut body = Vec::new();
            let StmtKind::SwitchLabel { value, falls_through } = *kind else {
                // What precedes the first label never runs, but it may declare names.
                self.statements(run, &mut body);
                continue;
            };
            self.open_section(value, falls_through, span);
            self.statements(&run[1..], &mut body);
            if let Some(switch) = &mut self.context.switch {
                body.extend(switch.implied_break());
                let last = switch.sections.len() - 1;
                switch.sections[last].body = body;
            }
        }
    }

    fn open_section(&mut self, value: Option<ast::ExprId>, falls_through: bool, span: Span) {
        let label = match self.optional(value) {
            Some(value) => {
                self.integer_in(value).map_or(CaseLabel::Value(value), CaseLabel::Integer)
            }
            None => CaseLabel::Default,
        };
        let Some(switch) = &mut self.context.switch else { return };
        let duplicate = match label {
            CaseLabel::Integer(value) if !switch.integers.insert(value) => {
                Some(format!("an integer({value})"))
            }
            CaseLabel::Default if std::mem::replace(&mut switch.has_default, true) => {
                Some("the default".to_owned())
            }
            _ => None,
        };
        switch.breaks = !falls_through;
        switch.sections.push(Section { label, body: Vec::new() });
        if let Some(what) = duplicate {
            self.error(span, format!("Detected a duplicate of {what} in case/when label"));
        }
    }

    pub(super) fn fallthrough(&mut self, span: Span) {
        match &mut self.context.switch {
            Some(switch) => switch.breaks = false,
            None => self.error(span, "Can not use fallthrough outside a switch"),
        }
    }

    /// Whether a label can lead past a declaration that stands here, into its scope.
    pub(super) fn may_be_skipped(&self) -> bool {
        let switch = self.context.switch.as_ref();
        self.seeking().is_some() || switch.is_some_and(|switch| switch.level == self.scopes.level())
    }

    /// In a switch with nested labels: its variable, and the number of the latest label.
    fn seeking(&self) -> Option<(VarId, i64)> {
        let switch = self.context.switch.as_ref().filter(|switch| !switch.is_sealed)?;
        Some((switch.sought?, switch.sections.len() as i64))
    }

    pub(super) fn without_labels<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> T {
        let was_sealed = self.seal(true);
        let result = inner(self);
        self.seal(was_sealed);
        result
    }

    fn seal(&mut self, is_sealed: bool) -> bool {
        let switch = self.context.switch.as_mut();
        switch.is_some_and(|switch| std::mem::replace(&mut switch.is_sealed, is_sealed))
    }

    /// A label that does not open a section of the tree.
    pub(super) fn nested_label(
        &mut self,
        value: Option<ast::ExprId>,
        falls_through: bool,
        span: Span,
        out: &mut Vec<Stmt>,
    ) {
        let Some((sought, previous)) = self.seeking() else {
            return self.error(span, "Can not use a case/when label here");
        };
        if let Some(leave) = self.context.switch.as_mut().and_then(SwitchContext::implied_break) {
            out.push(only_if(self.is_reached(sought, 0, span), vec![leave]));
        }
        self.open_section(value, falls_through, span);
        let found = self.seek(sought, 0, span);
        out.push(only_if(self.is_reached(sought, previous + 1, span), vec![found]));
    }

    /// Resolves one statement, which is passed over unless the label that is sought is in it.
    pub(super) fn seekable(
        &mut self,
        out: &mut Vec<Stmt>,
        statement: impl FnOnce(&mut Self, &mut Vec<Stmt>),
    ) {
        let mut guarded = Vec::new();
        let is_seeking = self.seeking().is_some();
        statement(self, if is_seeking { &mut guarded } else { out });
        if let Some((sought, latest)) = self.seeking() {
            out.push(only_if(self.is_reached(sought, latest, Span::default()), guarded));
        }
    }

    /// The test of the loop or `if` arm just resolved. While seeking, it holds if the label is there.
    pub(super) fn seeking_test(&mut self, usual: ExprId, span: Span) -> ExprId {
        let Some((sought, latest)) = self.seeking() else { return usual };
        let test = self.node(span, ExprKind::Variable(sought));
        let then = self.is_reached(sought, latest, span);
        self.node(span, ExprKind::Conditional { test, then, otherwise: usual })
    }

    /// True unless a label after the one with this number is sought.
    fn is_reached(&mut self, sought: VarId, number: i64, span: Span) -> ExprId {
        let first = self.node(span, ExprKind::Variable(sought));
        let operand = self.node(span, ExprKind::Integer(number));
        self.chain(first, BinaryOp::Le, Arithmetic::Dynamic, operand, span)
    }

    fn seek(&mut self, sought: VarId, number: i64, span: Span) -> Stmt {
        let value = self.node(span, ExprKind::Integer(number));
        Stmt::Expr(self.store(sought, value, span))
    }
}

fn only_if(test: ExprId, body: Vec<Stmt>) -> Stmt {
    Stmt::If { arms: vec![(test, body)], otherwise: Vec::new() }
}

fn is_label(ast: &Ast, id: StmtId) -> bool {
    matches!(ast.stmts[id].kind, StmtKind::SwitchLabel { .. })
}

fn has_nested_labels(ast: &Ast, list: &[StmtId]) -> bool {
    let mut pending: Vec<StmtId> = list.iter().copied().filter(|&id| !is_label(ast, id)).collect();
    while let Some(id) = pending.pop() {
        match ast.stmts[id].kind {
            StmtKind::SwitchLabel { .. } => return true,
            StmtKind::Block(ref list) => pending.extend(list),
            StmtKind::If(_, then, other) => pending.extend([then].into_iter().chain(other)),
            StmtKind::While(_, body)
            | StmtKind::For { body, .. }
            | StmtKind::DoWhile(body, _)
            | StmtKind::Labelled(_, body)
            | StmtKind::Try { body, .. } => pending.push(body),
            _ => {}
        }
    }
    false
}
