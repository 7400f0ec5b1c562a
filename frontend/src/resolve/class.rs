//! Classes, modules and namespaces, each of which is a function and a variable.

use rustc_hash::FxHashSet;

use super::Resolver;
use super::call::Callee;
use super::scope::{Constancy, Meaning};
use super::types::Base;
use crate::ast::{self, Container, Word};
use crate::source::Span;
use crate::tree::{
    BinaryOp, Constructor, ExprId, ExprKind, FunctionId, FunctionKind, Item, LogicalOp, Name,
    Pattern, Stmt, Tracing, VarId,
};

/// What is gathered while the body of a class or module is resolved.
#[derive(Default)]
pub struct ClassContext {
    pub is_module: bool,
    pub this: Option<VarId>,
    pub super_: Option<VarId>,
    pub super_calls: FxHashSet<Name>,
    pub other_super_uses: u32,
    pub fields: FxHashSet<Name>,
    captures_early: bool,
    base: Option<FunctionId>,
    mixins: Vec<FunctionId>,
    /// The scope level of the body.
    level: usize,
    initializer: Option<VarId>,
}

impl<'a> Resolver<'a> {
    pub(super) fn class(&mut self, class: &'a Container, is_module: bool, out: &mut Vec<Stmt>) {
        self.forbid_definition("class", class.name.span);
        let (variable, _) = self.declare(class.name);
        self.program.variables[variable].assignments += 1;
        let constructor = self.container_function(class);
        self.facts[variable].constructor = Some(constructor);
        self.facts[variable].inferred = Some(Base::Obj.into());
        self.fill(constructor, |this, body| {
            this.context.class = Some(Box::new(ClassContext { is_module, ..Default::default() }));
            this.parameters(&class.params, body);
            this.scoped(|this| this.constructor_body(class, is_module, body));
        });
        out.push(if is_module {
            Stmt::Module { variable, constructor }
        } else {
            Stmt::Class { variable, constructor }
        });
        self.publish(variable, class.name, out);
    }

    fn container_function(&mut self, container: &Container) -> FunctionId {
        let tracing = if container.traced { Tracing::Named } else { Tracing::Hidden };
        let name = self.names.show(container.name.name).into_owned();
        self.new_function(name, tracing, container.name.span)
    }

    fn own_class(&mut self) -> &mut ClassContext {
        self.context.class.get_or_insert_default()
    }

    fn constructor_body(&mut self, class: &'a Container, is_module: bool, body: &mut Vec<Stmt>) {
        let Word { name, span } = class.name;
        let (this_name, super_name) = (self.name("this"), self.name("super"));
        let this = self.bind_variable(this_name);
        self.own_class().this = Some(this);
        self.own_class().level = self.scopes.level();
        let base = class.base.map(|base| self.construct_base(base));
        let last_function = self.program.functions.keys().next_back();
        self.own_class().captures_early = last_function != Some(self.context.id);
        if is_module {
            self.current().params.push(this);
        } else if base.is_some() {
            self.own_class().super_ = Some(self.bind_variable(super_name));
        } else {
            self.scopes.bind(super_name, Meaning::Super(self.context.id));
        }
        body.push(Stmt::Instance { base, pos: span.start });
        self.statements(&class.body, body);
        if !is_module {
            body.push(Stmt::Identify { instance_of: self.instance_of(base.is_some(), span) });
        }
        if let Some(initializer) = self.own_class().initializer {
            let callee = self.mention(initializer, span);
            body.push(Stmt::Expr(self.node(span, ExprKind::Call { callee, args: Vec::new() })));
        }
        if !is_module {
            body.push(Stmt::Return(Some(self.mention(this, span))));
        }
        let gathered = std::mem::take(self.own_class());
        let mut super_calls = Vec::from_iter(gathered.super_calls);
        super_calls.sort_unstable();
        self.current().kind = FunctionKind::Constructor(Box::new(Constructor {
            name,
            this,
            super_: gathered.super_,
            super_calls,
            super_escapes: gathered.other_super_uses > 0,
            captures_early: gathered.captures_early,
            fields: gathered.fields.len() as u32,
            base: gathered.base,
            mixins: gathered.mixins,
        }));
    }

    /// The call `B.create(q)` for the base clause `B(q)` or `B`.
    fn construct_base(&mut self, clause: ast::ExprId) -> ExprId {
        let ast::Expr { span, kind } = &self.ast.exprs[clause];
        let (class, args) = match kind {
            ast::ExprKind::Call(class, args) => (*class, &args[..]),
            _ => (clause, &[][..]),
        };
        let class = self.expr(class);
        self.own_class().base = self.constructor_in(class);
        let callee = Callee::Method(class, self.name("create"));
        let args = self.items(args);
        self.finish_call(callee, args, *span)
    }

    fn constructor_in(&self, expr: ExprId) -> Option<FunctionId> {
        match *self.kind(expr) {
            ExprKind::Variable(variable) => self.facts[variable].constructor,
            _ => None,
        }
    }

    fn instance_of(&mut self, has_base: bool, span: Span) -> FunctionId {
        let class = self.context.id;
        let super_ = self.own_class().super_.filter(|_| has_base);
        self.synthesize("instanceOf", span, |this, [other]| {
            let first = this.node(span, ExprKind::ClassId(class));
            let (receiver, key) = (this.mention(other, span), this.name("_classid"));
            let operand = this.node(span, ExprKind::Property(receiver, key));
            let is_own = this.binary(first, BinaryOp::Eq, operand, span);
            let Some(super_) = super_ else { return is_own };
            let callee = Callee::Method(this.mention(super_, span), this.name("instanceOf"));
            let args = vec![Item::Value(this.mention(other, span))];
            let is_inherited = this.finish_call(callee, args, span);
            this.node(span, ExprKind::Logical(LogicalOp::Or, vec![is_own, is_inherited]))
        })
    }

    /// Remembers a definition if it is the `initialize` of the current class body.
    pub(super) fn note_initializer(&mut self, name: Name, variable: VarId) {
        if let Some(class) = &mut self.context.class
            && class.level == self.scopes.level()
            && &self.names[name] == b"initialize"
        {
            class.initializer = Some(variable);
        }
    }

    /// The open class whose `this` or `super`, as `role` picks, is `variable`.
    pub(super) fn class_with(
        &mut self,
        variable: VarId,
        role: fn(&ClassContext) -> Option<VarId>,
    ) -> Option<&mut ClassContext> {
        let class = self.open_class(self.program.variables[variable].owner)?;
        (role(class) == Some(variable)).then_some(class)
    }

    fn open_class(&mut self, constructor: FunctionId) -> Option<&mut ClassContext> {
        if constructor == self.context.id {
            return self.context.class.as_deref_mut();
        }
        let index = self.enclosing.binary_search_by_key(&constructor, |context| context.id).ok()?;
        self.enclosing[index].class.as_deref_mut()
    }

    /// The `super` of a class without a base, which is made when it is first mentioned.
    pub(super) fn super_of(&mut self, constructor: FunctionId) -> VarId {
        if let Some(variable) = self.open_class(constructor).and_then(|class| class.super_) {
            return variable;
        }
        let name = self.name("super");
        let variable = self.new_variable(name, constructor);
        if let Some(class) = self.open_class(constructor) {
            class.super_ = Some(variable);
        }
        variable
    }

    pub(super) fn this(&mut self, span: Span) -> ExprId {
        let name = self.name("this");
        self.read_name(Word { name, span })
    }

    pub(super) fn mixin(&mut self, modules: &[ast::ExprId], span: Span, out: &mut Vec<Stmt>) {
        let name = self.name("this");
        let Some(this) = self.variable_named(Word { name, span }) else {
            return self.error(span, "Invalid mixin statement");
        };
        for &module in modules {
            let module = self.expr(module);
            let constructor = self.constructor_in(module);
            if let Some(class) = &mut self.context.class {
                class.mixins.extend(constructor);
            }
            let callee = Callee::Method(module, self.name("extend"));
            let args = vec![Item::Value(self.mention(this, span))];
            out.push(Stmt::Expr(self.finish_call(callee, args, span)));
        }
    }

    pub(super) fn namespace(&mut self, namespace: &'a Container, out: &mut Vec<Stmt>) {
        let (word, span) = (namespace.name, namespace.name.span);
        self.forbid_definition("class", span);
        // Library code that opens one of its own namespaces is what makes that global.
        let extends_global = matches!(self.lookup(word), Some(Meaning::Global))
            && !self.options.is_library
            && !self.names[word.name].starts_with(b"$");
        let visible = self.variable_named(word);
        let variable = visible
            .filter(|&variable| self.facts[variable].constancy == Constancy::Mutable)
            .unwrap_or_else(|| self.declare(word).0);
        let mut candidates = vec![self.mention(variable, span)];
        if let Some(outer) = self.context.namespace {
            let outer = self.mention(outer, span);
            candidates.push(self.node(span, ExprKind::Property(outer, word.name)));
        } else if extends_global {
            candidates.push(self.node(span, ExprKind::Global(word.name)));
        }
        candidates.push(self.node(span, ExprKind::Object(Vec::new())));
        let value = self.node(span, ExprKind::Logical(LogicalOp::Nullish, candidates));
        out.push(Stmt::Expr(self.store(variable, value, span)));
        self.publish(variable, word, out);

        let runs_once = self.current().runs_once && self.context.loops == 0;
        let function = self.container_function(namespace);
        self.program.functions[function].runs_once = runs_once;
        self.fill(function, |this, body| {
            this.context.namespace = Some(variable);
            this.statements(&namespace.body, body);
        });
        let callee = self.function_node(function, span);
        out.push(Stmt::Expr(self.node(span, ExprKind::Call { callee, args: Vec::new() })));
    }

    /// In a namespace's body, stores the variable in the namespace.
    fn publish(&mut self, variable: VarId, word: Word, out: &mut Vec<Stmt>) {
        let Some(namespace) = self.context.namespace else { return };
        self.facts[namespace].is_root = true;
        let (namespace, value) =
            (self.mention(namespace, word.span), self.mention(variable, word.span));
        let target = Pattern::Place(self.node(word.span, ExprKind::Property(namespace, word.name)));
        out.push(Stmt::Expr(self.node(word.span, ExprKind::Assign { target, value })));
    }
}
