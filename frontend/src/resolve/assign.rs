//! Declarations, assignments, and the places that they store to.
//!
//! A target is resolved before its value, so that a name it declares is visible there. Every store
//! to a variable is counted here, which is what lets lowering trust [`Variable::assignments`].
//!
//! [`Variable::assignments`]: crate::tree::Variable::assignments

use super::Resolver;
use super::pattern::Binder;
use super::scope::{Constancy, Meaning};
use super::types::Base;
use crate::ast::{self, Declarator, Infix, Mutability, Word};
use crate::source::Span;
use crate::tree::{Arithmetic, ExprId, ExprKind, Pattern, Step, Stmt, VarId};

const ASSIGNS_CONSTANT: &str = "Can not assign a value to the 'const' variable";
const NOT_A_PLACE: &str = "Can not assign a value to this expression";

/// What an unknown name in a target does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    Declares,
    Fails,
}

impl Resolver<'_> {
    pub(super) fn declaration(
        &mut self,
        mutability: Mutability,
        list: &[Declarator],
        out: &mut Vec<Stmt>,
    ) {
        for &declarator in list {
            let span = self.ast.exprs[declarator.target].span;
            let value = match (self.word_in(declarator.target), declarator.value) {
                (Some(word), _) => self.declare_name(word, mutability, declarator),
                (None, Some(value)) => {
                    Some(self.destructure(declarator.target, Binder::Declare(mutability), value))
                }
                (None, None) => Some(self.misplaced(span)),
            };
            out.extend(value.map(Stmt::Expr));
        }
    }

    /// The name, if the expression is just one.
    pub(super) fn word_in(&mut self, id: ast::ExprId) -> Option<Word> {
        let ast::Expr { span, ref kind } = *self.ast.bare(id);
        match *kind {
            ast::ExprKind::Name(name) => Some(Word { name, span }),
            ast::ExprKind::Placeholder(_) => Some(Word { name: self.name("_"), span }),
            _ => None,
        }
    }

    fn declare_name(
        &mut self,
        word: Word,
        mutability: Mutability,
        declarator: Declarator,
    ) -> Option<ExprId> {
        let (variable, is_new) = self.declare_typed(word, mutability, declarator.declared);
        let Some(value) = declarator.value else {
            if self.context.is_native && is_new {
                self.context.unset.push(variable);
            }
            return None;
        };
        let place = self.assigned_variable(variable, word.span);
        let value = self.expr(value);
        if let ExprKind::Function(function) = *self.kind(value)
            && is_new
        {
            self.note_definition(variable, function);
        }
        if !self.context.is_native {
            self.facts[variable].inferred = None;
        }
        Some(self.initialize(place, value, word.span))
    }

    pub(super) fn declare_typed(
        &mut self,
        word: Word,
        mutability: Mutability,
        written: Option<ast::TypeName>,
    ) -> (VarId, bool) {
        let declared = written.map(|written| self.type_named(written, word.span));
        let (mut variable, mut is_new) = self.declare(word);
        if is_new || !self.context.is_native {
            self.facts[variable].declared = declared;
        } else if declared.is_some_and(|declared| declared != self.variable_type(variable)) {
            // A native variable keeps one type for life.
            (variable, is_new) = (self.bind_variable(word.name), true);
            self.facts[variable].declared = declared;
        }
        if mutability == Mutability::Const {
            self.facts[variable].constancy = Constancy::Unset;
        }
        (variable, is_new)
    }

    pub(super) fn check_mutable(&mut self, variable: VarId, span: Span) {
        match self.facts[variable].constancy {
            Constancy::Mutable => {}
            Constancy::Unset => self.facts[variable].constancy = Constancy::Set,
            Constancy::Set => self.error(span, ASSIGNS_CONSTANT),
        }
    }

    /// A variable as the target of an assignment in the text.
    pub(super) fn assigned_variable(&mut self, variable: VarId, span: Span) -> ExprId {
        self.check_mutable(variable, span);
        self.counted_store(variable, span)
    }

    fn counted_store(&mut self, variable: VarId, span: Span) -> ExprId {
        self.program.variables[variable].assignments += 1;
        self.capture(variable);
        self.node(span, ExprKind::Variable(variable))
    }

    /// An assignment that the resolver makes up, and that needs no check.
    pub(super) fn store(&mut self, variable: VarId, value: ExprId, span: Span) -> ExprId {
        let target = Pattern::Place(self.counted_store(variable, span));
        self.typed(span, ExprKind::Assign { target, value }, self.types[value])
    }

    pub(super) fn is_place(&self, id: ast::ExprId) -> bool {
        use ast::ExprKind::{Index, Member, Name, Placeholder, Property};
        matches!(
            self.ast.bare(id).kind,
            Name(_) | Placeholder(_) | Member(_) | Property(..) | Index(..)
        )
    }

    /// Resolves an expression that is assigned.
    pub(super) fn place(&mut self, id: ast::ExprId, unknown: Unknown) -> ExprId {
        let span = self.ast.bare(id).span;
        if !self.is_place(id) {
            return self.invalid(span, NOT_A_PLACE);
        }
        let place = self.path(id, unknown, true);
        match *self.kind(place) {
            ExprKind::Variable(variable) => {
                self.check_mutable(variable, span);
                self.program.variables[variable].assignments += 1;
            }
            ExprKind::Global(name)
                if matches!(&self.names[name], b"$stdin" | b"$stdout" | b"$stderr") => {}
            ExprKind::Global(_) | ExprKind::Integer(_) => self.error(span, ASSIGNS_CONSTANT),
            _ => {}
        }
        place
    }

    /// A target, or with `is_whole` off a part of one that leads to its root.
    fn path(&mut self, id: ast::ExprId, unknown: Unknown, is_whole: bool) -> ExprId {
        let ast::Expr { span, ref kind } = *self.ast.bare(id);
        let path = self.nested_expr(span, 1, |this| match *kind {
            ast::ExprKind::Name(name) => this.path_start(Word { name, span }, unknown, is_whole),
            ast::ExprKind::Placeholder(number) => {
                let word = Word { name: this.name("_"), span };
                let parameter = this.parameter_at(number, word);
                parameter.unwrap_or_else(|| this.path_start(word, unknown, is_whole))
            }
            ast::ExprKind::Member(name) => {
                let receiver = this.this(span);
                this.note_root(receiver);
                this.field(receiver, name, span)
            }
            ast::ExprKind::Property(receiver, name) => {
                let receiver = this.path(receiver, unknown, false);
                this.field(receiver, name, span)
            }
            ast::ExprKind::Index(receiver, index) => {
                let receiver = this.path(receiver, unknown, false);
                this.element(receiver, index, span)
            }
            _ => this.expr(id),
        });
        if !is_whole {
            self.note_root(path);
        }
        path
    }

    fn path_start(&mut self, word: Word, unknown: Unknown, is_whole: bool) -> ExprId {
        if let Some(parameter) = self.numbered_parameter(word) {
            return parameter;
        }
        let meaning = self.lookup(word);
        match (meaning, &self.names[word.name]) {
            (Some(Meaning::Global), b"$pwd" | b"$env") => {
                self.invalid(word.span, format!("{} can not be lvalue", self.names.show(word.name)))
            }
            (None, b"this" | b"super") if !is_whole => self.not_found(word),
            (None, _) if unknown == Unknown::Declares => {
                let variable = self.bind_variable(word.name);
                if is_whole {
                    // Its type is still open, for the value to decide.
                    return self.node(word.span, ExprKind::Variable(variable));
                }
                self.facts[variable].inferred = Some(Base::Obj.into());
                self.mention(variable, word.span)
            }
            _ => self.read_name(word),
        }
    }

    fn note_root(&mut self, expr: ExprId) {
        if let ExprKind::Variable(variable) = *self.kind(expr) {
            self.facts[variable].is_root = true;
        }
    }

    pub(super) fn assignment(
        &mut self,
        target: ast::ExprId,
        op: Option<Infix>,
        value: ast::ExprId,
        span: Span,
    ) -> ExprId {
        if let Some(key) = self.environment_key(self.ast.bare(target)) {
            let read = op.map(|op| (op, self.call_system("getenv", &[key], span)));
            return self.update(read, value, span, |this, value| {
                this.call_system("setenv", &[key, value], span)
            });
        }
        let is_pattern = matches!(
            self.ast.bare(target).kind,
            ast::ExprKind::Array(_) | ast::ExprKind::Object(_)
        );
        if op.is_none() && is_pattern {
            return self.destructure(target, Binder::Assign, value);
        }
        let known_variables = self.facts.len();
        let place = self.place(target, Unknown::Declares);
        let declares = op.is_none() && self.facts.len() > known_variables;
        let read = op.map(|op| (op, self.read_place(place, span)));
        self.update(read, value, span, |this, value| {
            if declares {
                this.initialize(place, value, span)
            } else {
                this.assign(place, value, span)
            }
        })
    }

    /// Has `write` store the value, combined with the old one if there is an operator to `read` for.
    fn update(
        &mut self,
        read: Option<(Infix, ExprId)>,
        value: ast::ExprId,
        span: Span,
        write: impl FnOnce(&mut Self, ExprId) -> ExprId,
    ) -> ExprId {
        let mut value = self.expr(value);
        if let Some((Infix::Binary(op), old)) = read {
            value = self.binary(old, op, value, span);
        }
        let written = write(self, value);
        match read {
            Some((Infix::Logical(op), old)) => self.logical(op, vec![old, written], span),
            _ => written,
        }
    }

    pub(super) fn read_place(&mut self, place: ExprId, span: Span) -> ExprId {
        if let ExprKind::Variable(variable) = *self.kind(place) {
            self.types[place] = self.variable_type(variable);
        }
        if self.context.is_native { self.admit(place, span) } else { place }
    }

    /// An assignment that gives a variable without a type that of the value.
    pub(super) fn initialize(&mut self, place: ExprId, value: ExprId, span: Span) -> ExprId {
        if let ExprKind::Variable(variable) = *self.kind(place) {
            self.facts[variable].inferred.get_or_insert(self.types[value]);
        }
        self.assign(place, value, span)
    }

    pub(super) fn assign(&mut self, place: ExprId, mut value: ExprId, span: Span) -> ExprId {
        if self.context.is_native {
            value = self.fit_to_place(place, value, span);
        } else if let ExprKind::Variable(variable) = *self.kind(place) {
            self.check_assignment(variable, value, span);
        }
        let target = Pattern::Place(place);
        self.typed(span, ExprKind::Assign { target, value }, self.types[value])
    }

    pub(super) fn step(&mut self, id: ast::ExprId, step: Step, postfix: bool, at: Span) -> ExprId {
        let target = self.place(id, Unknown::Fails);
        if self.context.is_native {
            return self.native_step(target, step, postfix, at);
        }
        self.node(at, ExprKind::Step { target, step, postfix, arithmetic: Arithmetic::Dynamic })
    }
}
