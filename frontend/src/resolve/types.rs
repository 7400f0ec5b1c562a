//! Static types, and the checks of declared types outside `native`.
//!
//! Ordinary code is checked only where both sides are certain, and nothing is converted. What is
//! merely inferred from an initializer is still tracked, because native code takes it as the type
//! of an outer variable.

use super::Resolver;
use crate::ast::{TypeName, Word};
use crate::source::Span;
use crate::tree::{BinaryOp, ExprId, FunctionId, Name, VarId};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Type {
    pub base: Base,
    /// `int[][]` has two.
    pub dimensions: u8,
    /// It rests on the initializer of a variable that may since hold anything.
    pub is_guess: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Base {
    #[default]
    Unknown,
    Null,
    Int,
    Dbl,
    Big,
    Str,
    Bin,
    Obj,
    Ary,
    Class(Name),
    Function,
    Native(Option<FunctionId>),
}

impl From<Base> for Type {
    fn from(base: Base) -> Self {
        Type { base, ..Type::default() }
    }
}

impl Base {
    pub fn is_number(self) -> bool {
        matches!(self, Base::Int | Base::Dbl | Base::Big)
    }

    pub fn is_object(self) -> bool {
        matches!(self, Base::Obj | Base::Ary | Base::Class(_))
    }

    /// Whether values of the two types are of one kind at run time.
    pub fn is_like(self, other: Base) -> bool {
        match (self, other) {
            (Base::Int | Base::Big, Base::Int | Base::Big) => true,
            (Base::Native(_), Base::Native(_)) => true,
            _ => self == other || (self.is_object() && other.is_object()),
        }
    }

    /// The type of `self op right` outside native code.
    fn combine(self, op: BinaryOp, right: Base) -> Base {
        use BinaryOp::*;
        let are_numbers = self.is_number() && right.is_number();
        let joins = |a: Base, b: Base| a == Base::Str && (b == Base::Str || b.is_number());
        match op {
            Add | Mul if joins(self, right) || joins(right, self) => Base::Str,
            _ if !are_numbers => Base::Unknown,
            Add | Sub | Mul | Div | Rem | Pow if self == Base::Dbl || right == Base::Dbl => {
                Base::Dbl
            }
            Div | Pow => Base::Unknown,
            _ => Base::Int,
        }
    }
}

impl Type {
    /// The type of the value itself, where any array is an `Ary`.
    pub fn outer(self) -> Base {
        if self.dimensions > 0 { Base::Ary } else { self.base }
    }

    pub fn element(self) -> Type {
        match (self.dimensions.checked_sub(1), self.base) {
            (Some(dimensions), _) => Type { dimensions, ..self },
            (None, Base::Str | Base::Bin) => Base::Int.into(),
            (None, _) => Type::default(),
        }
    }

    pub fn combine(self, op: BinaryOp, right: Type) -> Type {
        let base = self.outer().combine(op, right.outer());
        Type { base, dimensions: 0, is_guess: self.is_guess || right.is_guess }
    }

    /// Whether a value of this type certainly does not belong in a variable declared as `declared`.
    fn contradicts(self, declared: Type) -> bool {
        let is_checked =
            |base| !matches!(base, Base::Unknown | Base::Null | Base::Function | Base::Native(_));
        let (actual, declared) = (self.outer(), declared.outer());
        !self.is_guess && is_checked(actual) && is_checked(declared) && !actual.is_like(declared)
    }
}

impl Resolver<'_> {
    pub(super) fn type_named(&mut self, written: TypeName, span: Span) -> Type {
        let TypeName { name, dimensions } = written;
        let base = match &self.names[name] {
            b"int" => Base::Int,
            b"dbl" => Base::Dbl,
            b"big" => Base::Big,
            b"str" => Base::Str,
            b"bin" => Base::Bin,
            b"obj" => Base::Obj,
            b"ary" => Base::Ary,
            b"native" => Base::Native(None),
            _ => self.class_type(Word { name, span }),
        };
        Type { base, dimensions, is_guess: false }
    }

    fn class_type(&mut self, word: Word) -> Base {
        if self.lookup(word).is_some() {
            return Base::Class(word.name);
        }
        self.error(word.span, format!("Type({}) not found", self.names.show(word.name)));
        Base::Unknown
    }

    pub(super) fn variable_type(&mut self, variable: VarId) -> Type {
        if self.context.is_native {
            return self.native_variable_type(variable);
        }
        let facts = &self.facts[variable];
        facts.declared.unwrap_or(Type { is_guess: true, ..facts.inferred.unwrap_or_default() })
    }

    /// Checks an assignment outside native code.
    pub(super) fn check_assignment(&mut self, variable: VarId, value: ExprId, span: Span) {
        if let Some(declared) = self.facts[variable].declared
            && self.types[value].contradicts(declared)
        {
            let name = self.program.variables[variable].name;
            self.assignment_mismatch(name, declared, self.types[value], span);
        }
    }

    /// Checks a `return` outside native code.
    pub(super) fn check_return(&mut self, value: Option<ExprId>, span: Span) {
        let Some(declared) = self.context.result else { return };
        let actual = value.map_or(Base::Null.into(), |value| self.types[value]);
        let are_numbers = actual.outer().is_number() && declared.outer().is_number();
        if value.is_none() || (actual.contradicts(declared) && !are_numbers) {
            self.return_mismatch(declared, actual, span);
        }
    }

    pub(super) fn assignment_mismatch(&mut self, name: Name, wanted: Type, got: Type, span: Span) {
        let (name, wanted, got) = (self.names.show(name), self.spell(wanted), self.spell(got));
        self.error(span, format!("Type mismatch for ({name}) in assignment ({wanted}, {got})"));
    }

    pub(super) fn return_mismatch(&mut self, wanted: Type, got: Type, span: Span) {
        let (wanted, got) = (describe(wanted), describe(got));
        self.error(span, format!("Expect return type ({wanted}) but ({got})"));
    }

    fn spell(&self, ty: Type) -> String {
        let word = match ty.outer() {
            Base::Class(name) => return self.names.show(name).into_owned(),
            Base::Int => "int",
            Base::Dbl => "dbl",
            Base::Big => "big",
            Base::Str => "str",
            Base::Bin => "bin",
            Base::Obj => "obj",
            Base::Ary => "ary",
            _ => describe(ty),
        };
        word.to_owned()
    }
}

fn describe(ty: Type) -> &'static str {
    match ty.outer() {
        Base::Unknown => "unknown",
        Base::Null => "null",
        Base::Int => "integer",
        Base::Dbl => "double",
        Base::Big => "big integer",
        Base::Str => "string",
        Base::Bin => "binary",
        Base::Ary => "array",
        Base::Obj | Base::Class(_) => "object",
        Base::Function => "function",
        Base::Native(_) => "native",
    }
}
