//! Expressions, other than operators, calls and assignments.

use super::Resolver;
use super::call::Callee;
use super::types::Base;
use crate::ast::{self, Literal, Word};
use crate::source::Span;
use crate::tree::{ExprId, ExprKind, Item, Member, Name, TypeTest};

impl<'a> Resolver<'a> {
    pub(super) fn expr(&mut self, id: ast::ExprId) -> ExprId {
        let expr = self.ast.bare(id);
        self.nested_expr(expr.span, 1, |this| {
            let value = this.unchecked_expr(expr);
            if this.context.is_native { this.admit(value, expr.span) } else { value }
        })
    }

    pub(super) fn optional(&mut self, id: Option<ast::ExprId>) -> Option<ExprId> {
        id.map(|id| self.expr(id))
    }

    fn unchecked_expr(&mut self, expr: &'a ast::Expr) -> ExprId {
        use ast::ExprKind as Ast;
        let span = expr.span;
        match expr.kind {
            Ast::Literal(literal) => self.literal(literal, span),
            Ast::String(text) => self.typed(span, ExprKind::String(text), Base::Str),
            Ast::Text(ref parts) => self.text(parts, span),
            Ast::Name(name) => self.read_name(Word { name, span }),
            Ast::Placeholder(number) => {
                let word = Word { name: self.name("_"), span };
                self.parameter_at(number, word).unwrap_or_else(|| self.read_name(word))
            }
            Ast::Member(name) => {
                let this = self.this(span);
                self.property(this, name, span)
            }
            Ast::Accessor(name) => self.accessor(name, span),
            Ast::Array(ref items) => self.array(items, span),
            Ast::Binary(_) if self.context.is_native => self.not_in_native("binary object", span),
            Ast::Binary(ref items) => {
                let items = self.items(items);
                self.typed(span, ExprKind::Binary(items), Base::Bin)
            }
            Ast::Object(ref members) => self.object(members, span),
            Ast::Omitted => self.typed(span, ExprKind::Null, Base::Null),
            Ast::Spread(_) => self.misplaced(span),
            Ast::Function(ref function) => self.function_literal(function),
            Ast::Parenthesized(inner) => self.expr(inner),
            Ast::New(class) => {
                let (class, create) = (self.expr(class), self.name("create"));
                self.property(class, create, span)
            }
            Ast::Property(receiver, name) => match self.environment_key(expr) {
                Some(key) => self.call_system("getenv", &[key], span),
                None => {
                    let receiver = self.expr(receiver);
                    self.property(receiver, name, span)
                }
            },
            Ast::Index(receiver, index) => match self.environment_key(expr) {
                Some(key) => self.call_system("getenv", &[key], span),
                None => {
                    let receiver = self.expr(receiver);
                    self.element(receiver, index, span)
                }
            },
            Ast::Call(callee, ref args) => self.call(callee, args, span),
            Ast::Cast(value, written) => self.cast(value, written, span),
            Ast::Prefix(op, operand) => self.prefix(op, operand, span),
            Ast::Step { target, step, postfix } => self.step(target, step, postfix, span),
            Ast::Infix(first, ref links) => self.infix(first, links),
            Ast::Conditional(test, then, otherwise) => {
                self.conditional(test, then, otherwise, span)
            }
            Ast::Assign(target, op, value) => self.assignment(target, op, value, span),
            Ast::Sequence(ref list) => {
                let list = list.iter().map(|&item| self.expr(item)).collect();
                self.sequence(list, span)
            }
            Ast::Case { subject, ref arms, otherwise } => self.case(subject, arms, otherwise, span),
            Ast::Yield(value) => {
                self.forbid_in_native(span);
                let value = self.optional(value);
                self.node(span, ExprKind::Yield(value))
            }
        }
    }

    fn literal(&mut self, literal: Literal, span: Span) -> ExprId {
        let (kind, base) = match literal {
            Literal::Null => (ExprKind::Null, Base::Null),
            Literal::Integer(value) => (ExprKind::Integer(value), Base::Int),
            Literal::Big(value) => (ExprKind::Big(value), Base::Big),
            Literal::Double(value) => (ExprKind::Double(value), Base::Dbl),
            Literal::Regex(pattern) => {
                self.forbid_in_native(span);
                (ExprKind::Regex(pattern), Base::Obj)
            }
            Literal::FunctionName => {
                let name = self.program.functions[self.context.id].name.as_bytes();
                (ExprKind::String(self.names.intern(name)), Base::Str)
            }
        };
        self.typed(span, kind, base)
    }

    /// Joins adjacent literals, and makes an interpolation of whatever else there is.
    fn text(&mut self, parts: &[ast::ExprId], span: Span) -> ExprId {
        let (mut resolved, mut literal) = (Vec::new(), Vec::new());
        for &part in parts {
            if let ast::ExprKind::String(text) = self.ast.exprs[part].kind {
                literal.extend_from_slice(&self.names[text]);
                continue;
            }
            resolved.extend((!literal.is_empty()).then(|| self.string(&literal, span)));
            literal.clear();
            resolved.push(self.expr(part));
        }
        if resolved.is_empty() {
            return self.string(&literal, span);
        }
        resolved.extend((!literal.is_empty()).then(|| self.string(&literal, span)));
        self.typed(span, ExprKind::Interpolate(resolved), Base::Str)
    }

    pub(super) fn string(&mut self, text: &[u8], span: Span) -> ExprId {
        let text = self.names.intern(text);
        self.typed(span, ExprKind::String(text), Base::Str)
    }

    /// The value of the last of `list`, which is not empty.
    pub(super) fn sequence(&mut self, list: Vec<ExprId>, span: Span) -> ExprId {
        let ty = list.last().map(|&last| self.types[last]).unwrap_or_default();
        self.typed(span, ExprKind::Sequence(list), ty)
    }

    pub(super) fn items(&mut self, items: &[ast::ExprId]) -> Vec<Item> {
        let resolve = |&item: &ast::ExprId| match self.ast.exprs[item].kind {
            ast::ExprKind::Spread(inner) => Item::Spread(self.expr(inner)),
            _ => Item::Value(self.expr(item)),
        };
        items.iter().map(resolve).collect()
    }

    fn array(&mut self, items: &[ast::ExprId], span: Span) -> ExprId {
        let items = self.items(items);
        let ty = if self.context.is_native { self.array_type(&items) } else { Base::Obj.into() };
        self.typed(span, ExprKind::Array(items), ty)
    }

    fn object(&mut self, members: &[(Option<Name>, ast::ExprId)], span: Span) -> ExprId {
        if self.context.is_native {
            return self.not_in_native("key-value object", span);
        }
        let resolve = |&(key, value): &(_, ast::ExprId)| match (key, &self.ast.exprs[value].kind) {
            (Some(key), _) => Member::Pair(key, self.expr(value)),
            (None, &ast::ExprKind::Spread(inner)) => Member::Spread(self.expr(inner)),
            (None, _) => Member::Spread(self.expr(value)),
        };
        let members = members.iter().map(resolve).collect();
        self.typed(span, ExprKind::Object(members), Base::Obj)
    }

    /// `receiver.name` as a value.
    fn property(&mut self, receiver: ExprId, name: Name, span: Span) -> ExprId {
        match self.type_test(name) {
            Some(_) if self.context.is_native => self.not_in_native("type property", span),
            Some(test) => self.node(span, ExprKind::TypeTest(test, receiver)),
            None => self.field(receiver, name, span),
        }
    }

    /// `receiver.name` as a property, whatever the name.
    pub(super) fn field(&mut self, receiver: ExprId, name: Name, span: Span) -> ExprId {
        if self.context.is_native {
            return self.not_in_native("apply index operation", span);
        }
        if let ExprKind::Variable(variable) = *self.kind(receiver)
            && let Some(class) = self.class_with(variable, |class| class.this)
        {
            class.fields.insert(name);
        }
        self.node(span, ExprKind::Property(receiver, name))
    }

    /// `receiver[index]`, with no check of the element's type.
    pub(super) fn element(&mut self, receiver: ExprId, index: ast::ExprId, span: Span) -> ExprId {
        let index = self.expr(index);
        if self.context.is_native {
            return self.native_element(receiver, index, span);
        }
        self.node(span, ExprKind::Index(receiver, index))
    }

    pub(super) fn type_test(&self, name: Name) -> Option<TypeTest> {
        Some(match self.names[name].strip_prefix(b"is")? {
            b"Null" | b"Undefined" => TypeTest::Null,
            b"Defined" => TypeTest::Defined,
            b"Integer" => TypeTest::Integer,
            b"BigInteger" => TypeTest::BigInteger,
            b"Double" => TypeTest::Double,
            b"Number" => TypeTest::Number,
            b"String" => TypeTest::String,
            b"Binary" => TypeTest::Binary,
            b"Array" => TypeTest::Array,
            b"Object" => TypeTest::Object,
            b"Function" => TypeTest::Function,
            _ => return None,
        })
    }

    /// `.name`, which is `&(x) => x.name.isFunction ? x.name() : x.name`.
    fn accessor(&mut self, name: Name, span: Span) -> ExprId {
        self.forbid_definition("function", span);
        let title = format!(".{}", self.names.show(name));
        let function = self.synthesize(&title, span, |this, [x]| {
            let [tested, called, read] = [x; 3].map(|x| this.mention(x, span));
            let otherwise = this.property(read, name, span);
            if this.type_test(name).is_some() {
                return otherwise;
            }
            let tested = this.property(tested, name, span);
            let test = this.node(span, ExprKind::TypeTest(TypeTest::Function, tested));
            let then = this.finish_call(Callee::Method(called, name), Vec::new(), span);
            this.node(span, ExprKind::Conditional { test, then, otherwise })
        });
        self.function_node(function, span)
    }

    /// The name of the environment variable, if `expr` is `$env.NAME` or `$env[name]`.
    pub(super) fn environment_key(&mut self, expr: &ast::Expr) -> Option<ExprId> {
        let is_environment = |receiver| match self.ast.bare(receiver).kind {
            ast::ExprKind::Name(name) => {
                &self.names[name] == b"$env" && self.scopes.get(name).is_none()
            }
            _ => false,
        };
        match expr.kind {
            ast::ExprKind::Property(receiver, name) if is_environment(receiver) => {
                Some(self.node(expr.span, ExprKind::String(name)))
            }
            ast::ExprKind::Index(receiver, key) if is_environment(receiver) => Some(self.expr(key)),
            _ => None,
        }
    }

    fn cast(&mut self, value: ast::ExprId, written: ast::TypeName, span: Span) -> ExprId {
        let (value, ty) = (self.expr(value), self.type_named(written, span));
        if self.context.is_native {
            return self.native_cast(value, ty, span);
        }
        self.types[value] = ty;
        value
    }

    fn conditional(
        &mut self,
        test: ast::ExprId,
        then: ast::ExprId,
        otherwise: ast::ExprId,
        span: Span,
    ) -> ExprId {
        let (test, then, otherwise) = (self.expr(test), self.expr(then), self.expr(otherwise));
        if self.context.is_native {
            return self.native_conditional(test, [then, otherwise], span);
        }
        self.node(span, ExprKind::Conditional { test, then, otherwise })
    }
}
