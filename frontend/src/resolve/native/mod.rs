//! The static typing of `native` functions.
//!
//! Invariant: an expression of a known type has that type at run time. A value from outside (a
//! parameter, an outer variable, an element, a result) passes an `Expect`, and a store converts to
//! the type of its place. An element of an `obj` and the result of an unknown native function have
//! no type until their use asks for one; where nothing asks, it is `int`.
//!
//! | Module | Job |
//! | --- | --- |
//! | `operator` | The arithmetic of each operator, by the types of its operands |
//! | `call` | What native code may call |

mod call;
mod operator;

use super::Resolver;
use super::types::{Base, Type};
use crate::ast;
use crate::source::Span;
use crate::tree::{ExprId, ExprKind, Item, NativeType, Pattern, Stmt, VarId};

impl Type {
    fn at_run_time(self) -> Option<NativeType> {
        Some(match self.outer() {
            Base::Unknown | Base::Null | Base::Function => return None,
            Base::Int => NativeType::Int,
            Base::Dbl => NativeType::Double,
            Base::Big => NativeType::Big,
            Base::Str => NativeType::String,
            Base::Bin => NativeType::Binary,
            Base::Obj | Base::Ary | Base::Class(_) => NativeType::Object,
            Base::Native(_) => NativeType::Native,
        })
    }
}

impl Resolver<'_> {
    pub(super) fn unsupported(&mut self, span: Span) -> ExprId {
        self.invalid(span, "Not supported operation in native function")
    }

    pub(super) fn not_in_native(&mut self, what: &str, span: Span) -> ExprId {
        self.invalid(span, format!("Can not use {what} in native function"))
    }

    pub(super) fn forbid_in_native(&mut self, span: Span) {
        if self.context.is_native {
            self.unsupported(span);
        }
    }

    pub(super) fn forbid_definition(&mut self, what: &str, span: Span) {
        if self.context.is_native {
            self.error(span, format!("Do not define {what} in native function"));
        }
    }

    /// The declared type, else the initializer's, else `int`. A local keeps the answer for life.
    pub(super) fn native_variable_type(&mut self, variable: VarId) -> Type {
        let is_local = self.is_local(variable);
        let facts = &mut self.facts[variable];
        let known = facts.declared.or(facts.inferred);
        let known = known.filter(|ty| !matches!(ty.base, Base::Unknown | Base::Null));
        let ty = Type { is_guess: false, ..known.unwrap_or(Base::Int.into()) };
        if is_local {
            facts.inferred = Some(ty);
        }
        ty
    }

    fn is_local(&self, variable: VarId) -> bool {
        self.program.variables[variable].owner == self.context.id
    }

    /// Checks the value if it is read from outside the function.
    pub(super) fn admit(&mut self, value: ExprId, span: Span) -> ExprId {
        match *self.kind(value) {
            ExprKind::Variable(variable) if self.is_local(variable) => value,
            ExprKind::Variable(_) | ExprKind::Index(..) => {
                self.expect(value, self.types[value], span)
            }
            _ => value,
        }
    }

    fn expect(&mut self, value: ExprId, ty: Type, span: Span) -> ExprId {
        let Some(expected) = ty.at_run_time() else { return value };
        self.typed(span, ExprKind::Expect { value, expected, is_argument: false }, ty)
    }

    /// The value as one of type `wanted`, unless that is certain to be impossible.
    fn coerce(&mut self, value: ExprId, wanted: Type, span: Span) -> Option<ExprId> {
        let converted = |to| ExprKind::Convert(value, to);
        let kind = match (self.types[value].outer(), wanted.outer()) {
            (_, Base::Unknown) => return Some(value),
            (Base::Unknown, _) => return Some(self.expect(value, wanted, span)),
            (Base::Null, _) => ExprKind::Sequence(vec![value, self.zero(wanted, span)]),
            (Base::Int, Base::Dbl) => match self.integer_in(value) {
                Some(literal) => ExprKind::Double(literal as f64),
                None => converted(NativeType::Double),
            },
            (Base::Big, Base::Dbl) => converted(NativeType::Double),
            (Base::Dbl, Base::Int | Base::Big) | (Base::Big, Base::Int) => {
                converted(NativeType::Int)
            }
            (actual, outer) if actual.is_like(outer) => {
                self.types[value] = wanted;
                return Some(value);
            }
            _ => return None,
        };
        Some(self.typed(span, kind, wanted))
    }

    /// Like `coerce`, where a value that does not fit makes the operation unsupported.
    fn require(&mut self, value: ExprId, wanted: Base, span: Span) -> ExprId {
        self.coerce(value, wanted.into(), span).unwrap_or_else(|| self.unsupported(span))
    }

    /// Gives a value that has no type yet the type `open`.
    fn settle(&mut self, value: ExprId, open: Base, span: Span) -> (ExprId, Base) {
        match self.types[value].outer() {
            Base::Unknown | Base::Null => (self.require(value, open, span), open),
            base => (value, base),
        }
    }

    fn zero(&mut self, ty: Type, span: Span) -> ExprId {
        let kind = match ty.at_run_time() {
            Some(NativeType::Int | NativeType::Big) => ExprKind::Integer(0),
            Some(NativeType::Double) => ExprKind::Double(0.0),
            Some(NativeType::String) => ExprKind::String(self.name("")),
            Some(NativeType::Binary) => ExprKind::Binary(Vec::new()),
            Some(NativeType::Object) => ExprKind::Array(Vec::new()),
            Some(NativeType::Native) | None => ExprKind::Null,
        };
        self.typed(span, kind, ty)
    }

    pub(super) fn native_cast(&mut self, value: ExprId, ty: Type, span: Span) -> ExprId {
        if ty.outer() == Base::Str && self.types[value].outer().is_number() {
            return self.typed(span, ExprKind::Interpolate(vec![value]), ty);
        }
        self.coerce(value, ty, span).unwrap_or_else(|| self.unsupported(span))
    }

    pub(super) fn fit_to_place(&mut self, place: ExprId, value: ExprId, span: Span) -> ExprId {
        let (wanted, variable) = match *self.kind(place) {
            ExprKind::Variable(variable) => (self.native_variable_type(variable), Some(variable)),
            _ => (self.types[place], None),
        };
        self.coerce(value, wanted, span).unwrap_or_else(|| {
            let name = match variable {
                Some(variable) => self.program.variables[variable].name,
                None => self.name("[]"),
            };
            self.assignment_mismatch(name, wanted, self.types[value], span);
            value
        })
    }

    pub(super) fn native_result(&mut self, value: Option<ExprId>, span: Span) -> ExprId {
        let wanted = self.results[self.context.id];
        let Some(value) = value else {
            self.check_return(None, span);
            return self.zero(wanted, span);
        };
        self.coerce(value, wanted, span).unwrap_or_else(|| {
            self.return_mismatch(wanted, self.types[value], span);
            value
        })
    }

    pub(super) fn native_element(&mut self, receiver: ExprId, index: ExprId, at: Span) -> ExprId {
        let container = self.types[receiver];
        match self.coerce(index, Base::Int.into(), at) {
            Some(index) => self.typed(at, ExprKind::Index(receiver, index), container.element()),
            None => self.not_in_native("apply index operation", at),
        }
    }

    /// An array of one more dimension if all the items have one type, else `obj`.
    pub(super) fn array_type(&self, items: &[Item]) -> Type {
        let mut types = items.iter().map(|item| match *item {
            Item::Value(value) => self.types[value],
            Item::Spread(array) => self.types[array].element(),
        });
        match types.next() {
            Some(first) if first.base.is_number() && types.all(|ty| ty == first) => {
                Type { dimensions: first.dimensions.saturating_add(1), ..first }
            }
            _ => Base::Obj.into(),
        }
    }

    /// Runs `value` now, as a part of `steps`, and gives the variable that holds it.
    fn hold(&mut self, value: ExprId, steps: &mut Vec<ExprId>, span: Span) -> VarId {
        let held = self.temporary();
        self.facts[held].inferred = Some(self.types[value]);
        steps.push(self.store(held, value, span));
        held
    }

    fn held(&mut self, held: VarId, span: Span) -> ExprId {
        self.typed(span, ExprKind::Variable(held), self.facts[held].inferred.unwrap_or_default())
    }

    /// A flat array pattern becomes typed stores. A literal on the right is never built.
    pub(super) fn native_destructure(
        &mut self,
        target: Pattern,
        value: ast::ExprId,
        span: Span,
    ) -> ExprId {
        let Pattern::Array { items: targets, rest: None } = target else {
            return self.unsupported(span);
        };
        let value = self.expr(value);
        let mut steps = Vec::new();
        let parts = self.split(value, targets.len(), &mut steps, span);
        for (target, part) in targets.into_iter().zip(parts) {
            match target {
                Pattern::Any => {}
                Pattern::Place(place) => steps.push(self.initialize(place, part, span)),
                _ => return self.unsupported(span),
            }
        }
        steps.push(self.zero(Base::Int.into(), span));
        self.sequence(steps, span)
    }

    /// The first `count` elements of an array, which `steps` evaluates.
    fn split(
        &mut self,
        array: ExprId,
        count: usize,
        steps: &mut Vec<ExprId>,
        span: Span,
    ) -> Vec<ExprId> {
        if let ExprKind::Array(items) = self.kind(array)
            && let Some(values) = plain_values(items).filter(|values| values.len() >= count)
        {
            let hold = |value| {
                let held = self.hold(value, steps, span);
                self.held(held, span)
            };
            return values.into_iter().map(hold).collect();
        }
        let held = self.hold(array, steps, span);
        let element = |index| {
            let array = self.held(held, span);
            let index = self.typed(span, ExprKind::Integer(index), Base::Int);
            let element = self.native_element(array, index, span);
            self.admit(element, span)
        };
        (0..count as i64).map(element).collect()
    }

    /// Puts the checks of the arguments and the zeros of the locals first, and a `return` last.
    pub(super) fn finish_native(&mut self, span: Span, body: &mut Vec<Stmt>) {
        let mut prologue = Vec::new();
        let mut params = self.current().params.clone();
        for &param in &params {
            let value = self.mention(param, span);
            let expected = self.types[value].at_run_time().unwrap_or(NativeType::Int);
            let checked = self.node(span, ExprKind::Expect { value, expected, is_argument: true });
            prologue.push(Stmt::Expr(self.store(param, checked, span)));
        }
        params.sort_unstable();
        let unset = std::mem::take(&mut self.context.unset);
        for variable in self.current().variables.clone() {
            let is_temporary = self.names[self.program.variables[variable].name].is_empty();
            if is_temporary || params.binary_search(&variable).is_ok() {
                continue;
            }
            // A jump can pass any initializer, but only a number is cheap enough to set always.
            let ty = self.native_variable_type(variable);
            if ty.outer().is_number() || unset.binary_search(&variable).is_ok() {
                let zero = self.zero(ty, span);
                prologue.push(Stmt::Expr(self.store(variable, zero, span)));
            }
        }
        body.splice(0..0, prologue);
        if !matches!(body.last(), Some(Stmt::Return(_))) {
            body.push(Stmt::Return(Some(self.zero(self.results[self.context.id], span))));
        }
    }
}

/// The items, unless one is spread.
fn plain_values(items: &[Item]) -> Option<Vec<ExprId>> {
    let value = |item: &Item| match *item {
        Item::Value(value) => Some(value),
        Item::Spread(_) => None,
    };
    items.iter().map(value).collect()
}
