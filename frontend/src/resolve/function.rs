//! Functions: their parameters, their names in stack traces, and those that stand for sugar.

use super::Resolver;
use super::class::ClassContext;
use super::pattern::Binder;
use super::scope::{Constancy, Meaning};
use super::session::{Earlier, Shared};
use super::stmt::Target;
use super::switch::SwitchContext;
use super::types::{Base, Type};
use crate::ast::{self, FunctionStyle, Mutability, Word};
use crate::source::Span;
use crate::tree::{
    ExprId, ExprKind, Function, FunctionId, FunctionKind, Program, Stmt, Tracing, VarId,
};

pub const REST_NOT_LAST: &str = "Rest argument must be used only at the last argument";

/// The state of a function whose body is being resolved.
pub struct Context {
    pub id: FunctionId,
    pub is_native: bool,
    /// The declared result type.
    pub result: Option<Type>,
    /// The statements that `break` and `continue` can aim at, innermost last.
    pub targets: Vec<Target>,
    pub loops: u32,
    /// The exception of the innermost `catch` clause.
    pub caught: Option<VarId>,
    pub switch: Option<SwitchContext>,
    pub class: Option<Box<ClassContext>>,
    /// In a namespace's body, the variable that holds the namespace.
    pub namespace: Option<VarId>,
    /// Native locals that are declared without a value.
    pub unset: Vec<VarId>,
}

impl Context {
    pub fn new(id: FunctionId) -> Self {
        Context {
            id,
            is_native: false,
            result: None,
            targets: Vec::new(),
            loops: 0,
            caught: None,
            switch: None,
            class: None,
            namespace: None,
            unset: Vec::new(),
        }
    }
}

impl<'a> Resolver<'a> {
    pub(super) fn main(&mut self, session: Option<Earlier>) -> Vec<Shared> {
        let main = self.new_function("<main-block>".to_owned(), Tracing::Named, Span::default());
        self.program.functions[main].parent = None;
        self.program.functions[main].runs_once = true;
        let mut body = Vec::new();
        let mut shared = Vec::new();
        match session {
            Some(earlier) => shared = self.piece(earlier, &mut body),
            None => self.statements(&self.ast.body, &mut body),
        }
        self.program.functions[main].body = body;
        shared
    }

    /// Adds an empty function inside the current one.
    pub(super) fn new_function(&mut self, name: String, tracing: Tracing, at: Span) -> FunctionId {
        self.program.functions.push(Function {
            name,
            pos: at.start,
            parent: Some(self.context.id),
            kind: FunctionKind::Plain,
            tracing: if self.sources.is_library(at.start) { Tracing::Hidden } else { tracing },
            params: Vec::new(),
            rest: None,
            reads_arguments: false,
            runs_once: false,
            variables: Vec::new(),
            body: Vec::new(),
        })
    }

    pub(super) fn current(&mut self) -> &mut Function {
        &mut self.program.functions[self.context.id]
    }

    /// Gives the function the body that `fill` makes inside it.
    pub(super) fn fill(&mut self, id: FunctionId, fill: impl FnOnce(&mut Self, &mut Vec<Stmt>)) {
        self.enclosing.push(std::mem::replace(&mut self.context, Context::new(id)));
        let scope = self.scopes.open_function();
        let mut body = Vec::new();
        fill(self, &mut body);
        self.current().body = body;
        self.scopes.close_function(scope);
        if let Some(outer) = self.enclosing.pop() {
            self.context = outer;
        }
    }

    /// A hidden function of `N` parameters that returns what `result` makes of them.
    pub(super) fn synthesize<const N: usize>(
        &mut self,
        name: &str,
        span: Span,
        result: impl FnOnce(&mut Self, [VarId; N]) -> ExprId,
    ) -> FunctionId {
        let id = self.new_function(name.to_owned(), Tracing::Hidden, span);
        self.fill(id, |this, body| {
            let params = std::array::from_fn(|_| this.temporary());
            this.current().params = params.to_vec();
            body.push(Stmt::Return(Some(result(this, params))));
        });
        id
    }

    pub(super) fn function_node(&mut self, id: FunctionId, span: Span) -> ExprId {
        let is_native = matches!(self.program.functions[id].kind, FunctionKind::Native);
        let base = if is_native { Base::Native(Some(id)) } else { Base::Function };
        self.typed(span, ExprKind::Function(id), base)
    }

    /// A function literal. Inside it, its name means the function, unless that name is taken.
    pub(super) fn function_literal(&mut self, function: &'a ast::Function) -> ExprId {
        let id = self.begin_function(function);
        let value = self.function_node(id, function.span);
        let Some(word) = function.name.filter(|word| self.scopes.get(word.name).is_none()) else {
            self.function_body(id, function);
            return value;
        };
        self.scoped(|this| {
            let variable = this.bind_variable(word.name);
            this.facts[variable].inferred = Some(this.types[value]);
            this.function_body(id, function);
            if !this.program.variables[variable].captured {
                return value;
            }
            this.store(variable, value, word.span)
        })
    }

    /// `function f() {}`, and a method.
    pub(super) fn definition(&mut self, function: &'a ast::Function, out: &mut Vec<Stmt>) {
        let Some(word) = function.name else { return };
        let id = self.begin_function(function);
        let value = self.function_node(id, function.span);
        let (variable, is_new) = self.defined_variable(word, function.style);
        if is_new {
            self.note_definition(variable, id);
        }
        self.facts[variable].inferred.get_or_insert(self.types[value]);
        if function.style == FunctionStyle::Public {
            self.program.variables[variable].assignments += 1;
            let this = self.this(function.span);
            if let ExprKind::Variable(this) = *self.kind(this) {
                out.push(Stmt::Method { this, name: word.name, variable, function: id });
            }
        } else {
            out.push(Stmt::Expr(self.store(variable, value, word.span)));
        }
        self.note_initializer(word.name, variable);
        self.function_body(id, function);
    }

    /// The variable that a definition assigns, and whether it is new.
    fn defined_variable(&mut self, word: Word, style: FunctionStyle) -> (VarId, bool) {
        if style == FunctionStyle::Public {
            return self.declare(word);
        }
        // Each class has its own `initialize`, even inside another class.
        let is_own = self.context.class.is_some() && &self.names[word.name] == b"initialize";
        let visible = if is_own { self.scopes.local(word.name) } else { self.variable_named(word) };
        match visible.filter(|&variable| self.facts[variable].constancy != Constancy::Set) {
            Some(forward) => {
                self.check_mutable(forward, word.span);
                (forward, false)
            }
            None => {
                let (variable, is_new) = self.declare(word);
                self.facts[variable].constancy = Constancy::Set;
                (variable, is_new)
            }
        }
    }

    pub(super) fn variable_named(&self, word: Word) -> Option<VarId> {
        match self.scopes.get(word.name)? {
            Meaning::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    fn begin_function(&mut self, function: &ast::Function) -> FunctionId {
        let is_native = function.style == FunctionStyle::Native;
        if !is_native {
            self.forbid_definition("function", function.span);
        }
        let (name, tracing) = self.trace_entry(function);
        let id = self.new_function(name, tracing, function.span);
        if is_native {
            self.program.functions[id].kind = FunctionKind::Native;
        }
        id
    }

    fn trace_entry(&self, function: &ast::Function) -> (String, Tracing) {
        let (mut name, mut tracing) = match function.name {
            Some(word) => (self.names.show(word.name).into_owned(), Tracing::Named),
            None => (self.anonymous_name(function.span), Tracing::Anonymous),
        };
        match function.style {
            FunctionStyle::Plain => {}
            FunctionStyle::Untraced | FunctionStyle::Native | FunctionStyle::Arm => {
                tracing = Tracing::Hidden;
            }
            FunctionStyle::Private | FunctionStyle::Public => {
                let mut contexts = self.enclosing.iter().chain([&self.context]);
                if let Some(class) = contexts.rfind(|context| context.class.is_some()) {
                    let class = &self.program.functions[class.id];
                    (name, tracing) = (format!("{}#{name}", class.name), class.tracing);
                }
            }
        }
        (name, tracing)
    }

    fn anonymous_name(&self, span: Span) -> String {
        let location = self.sources.locate(span.start);
        let file = location.file.rsplit(['/', '\\']).next().unwrap_or_default();
        let stem = file.replace(|c: char| !c.is_alphanumeric(), "_");
        format!("__{stem}_{}___anonymous_func{}", location.line, self.program.functions.len())
    }

    fn function_body(&mut self, id: FunctionId, function: &'a ast::Function) {
        let result = function.result.map(|written| self.type_named(written, function.span));
        let is_native = function.style == FunctionStyle::Native;
        if is_native {
            self.results[id] = result.unwrap_or(Base::Int.into());
        }
        self.fill(id, |this, body| {
            this.context.is_native = is_native;
            this.context.result = result;
            this.parameters(&function.params, body);
            this.scoped(|this| match &function.body {
                ast::Body::Block(statements) => this.statements(statements, body),
                &ast::Body::Value(value) => {
                    body.push(this.return_statement(Some(value), this.ast.exprs[value].span));
                }
            });
            if is_native {
                this.finish_native(function.span, body);
            }
        });
    }

    pub(super) fn parameters(&mut self, params: &[ast::Declarator], body: &mut Vec<Stmt>) {
        for (index, param) in params.iter().enumerate() {
            let ast::Expr { span, kind } = &self.ast.exprs[param.target];
            let &ast::ExprKind::Spread(target) = kind else {
                let variable = self.parameter(*param, body);
                self.current().params.push(variable);
                continue;
            };
            if index + 1 < params.len() {
                self.error(*span, REST_NOT_LAST);
            }
            self.forbid_in_native(*span);
            let variable = self.parameter(ast::Declarator { target, ..*param }, body);
            self.current().rest = Some(variable);
        }
    }

    fn parameter(&mut self, param: ast::Declarator, body: &mut Vec<Stmt>) -> VarId {
        let ast::Expr { span, ref kind } = self.ast.exprs[param.target];
        let declared = param.declared.map(|written| self.type_named(written, span));
        let variable = match *kind {
            ast::ExprKind::Name(name) => self.bind_variable(name),
            ast::ExprKind::Placeholder(_) => {
                let name = self.name("_");
                self.bind_variable(name)
            }
            _ => {
                self.forbid_in_native(span);
                let variable = self.temporary();
                let target = self.pattern(param.target, Binder::Declare(Mutability::Var));
                let value = self.mention(variable, span);
                body.push(Stmt::Expr(self.node(span, ExprKind::Assign { target, value })));
                variable
            }
        };
        self.facts[variable].declared = declared;
        variable
    }

    /// The parameter that `word` means, if it is one of `_1` to `_9`.
    pub(super) fn numbered_parameter(&mut self, word: Word) -> Option<ExprId> {
        match self.names[word.name] {
            [b'_', digit @ b'1'..=b'9'] => self.parameter_at(u32::from(digit - b'0'), word),
            _ => None,
        }
    }

    /// The parameter that `_` or `_N` means, unless the function has declared that very name.
    pub(super) fn parameter_at(&mut self, number: u32, word: Word) -> Option<ExprId> {
        let id = self.context.id;
        let named = self.variable_named(word);
        let is_declared =
            named.is_some_and(|variable| self.program.variables[variable].owner == id);
        let is_module = self.context.class.as_ref().is_some_and(|class| class.is_module);
        if is_declared || is_module || id == Program::MAIN {
            return None;
        }
        let index = number as usize - 1;
        let Function { params, rest, .. } = self.current();
        if let (&mut Some(rest), Some(offset)) = (rest, index.checked_sub(params.len())) {
            let rest = self.mention(rest, word.span);
            let offset = self.node(word.span, ExprKind::Integer(offset as i64));
            return Some(self.node(word.span, ExprKind::Index(rest, offset)));
        }
        while self.current().params.len() <= index {
            let variable = self.implied_parameter();
            self.current().params.push(variable);
        }
        let variable = self.current().params[index];
        Some(self.mention(variable, word.span))
    }

    fn implied_parameter(&mut self) -> VarId {
        let number = self.current().params.len() + 1;
        let name = self.name(&format!("_{number}"));
        self.new_variable(name, self.context.id)
    }
}
