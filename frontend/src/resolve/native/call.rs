//! What native code may call: other native functions, the functions of `Math`, and `length`.

use super::plain_values;
use crate::ast::Word;
use crate::resolve::Resolver;
use crate::resolve::call::Callee;
use crate::resolve::scope::Constancy;
use crate::resolve::types::{Base, Type};
use crate::source::Span;
use crate::tree::{ExprId, ExprKind, Item, Name};

const NOT_NATIVE: &str = "Can not call a non-native function from native function";

/// The functions of `Math` that native code may also call as methods of a number.
const MATH_METHODS: [&str; 20] = [
    "abs", "acos", "asin", "atan", "atan2", "ceil", "cos", "cosh", "exp", "floor", "fmod", "ldexp",
    "log", "log10", "pow", "sin", "sinh", "sqrt", "tan", "tanh",
];

impl Resolver<'_> {
    /// A name that is called. An outer variable with no type may be a forward declaration.
    pub(in crate::resolve) fn native_callee(&mut self, word: Word) -> ExprId {
        let value = self.read_name(word);
        let ExprKind::Variable(variable) = *self.kind(value) else { return value };
        let facts = &self.facts[variable];
        if facts.constancy == Constancy::Set && facts.definition.is_some() {
            return value;
        }
        if facts.declared.or(facts.inferred).is_none() {
            self.types[value] = Base::Native(None).into();
        }
        self.admit(value, word.span)
    }

    pub(in crate::resolve) fn native_call(
        &mut self,
        callee: Callee,
        args: &[Item],
        span: Span,
    ) -> ExprId {
        let Some(mut args) = plain_values(args) else { return self.unsupported(span) };
        let (receiver, name) = match callee {
            Callee::Value(callee) => return self.call_native_function(callee, args, span),
            Callee::Method(receiver, name) => (receiver, name),
        };
        let method = &self.names[name];
        if method == b"length" && args.is_empty() {
            let call = self.node(span, ExprKind::CallMethod { receiver, name, args: Vec::new() });
            return self.expect(call, Base::Int.into(), span);
        }
        if self.is(receiver, b"Math") {
            return self.call_math(receiver, name, args, span);
        }
        if !MATH_METHODS.iter().any(|known| known.as_bytes() == method) {
            return self.invalid(span, NOT_NATIVE);
        }
        args.insert(0, receiver);
        let math = self.global("Math", span);
        self.call_math(math, name, args, span)
    }

    fn call_native_function(&mut self, callee: ExprId, args: Vec<ExprId>, span: Span) -> ExprId {
        let result = match (self.types[callee].outer(), self.kind(callee)) {
            (Base::Native(Some(function)), _) => self.results[function],
            (Base::Native(None), _) => Type::default(),
            // The name is unknown, and has been reported.
            (Base::Unknown, ExprKind::Null) => return callee,
            _ => return self.invalid(span, NOT_NATIVE),
        };
        let call = self.node(span, ExprKind::CallNative { callee, args });
        self.expect(call, result, span)
    }

    fn call_math(&mut self, receiver: ExprId, name: Name, args: Vec<ExprId>, at: Span) -> ExprId {
        let has_exponent = &self.names[name] == b"ldexp";
        let convert = |(index, arg)| {
            let base = if has_exponent && index == 1 { Base::Int } else { Base::Dbl };
            Item::Value(self.require(arg, base, at))
        };
        let args = args.into_iter().enumerate().map(convert).collect();
        let call = self.node(at, ExprKind::CallMethod { receiver, name, args });
        self.expect(call, Base::Dbl.into(), at)
    }
}
