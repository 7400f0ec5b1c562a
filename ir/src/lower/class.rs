//! Class and module bodies.
//!
//! An ordinary body runs *on its instance*: captured variables become hidden properties, and
//! methods are defined in the shape. An unusual one, which assigns `this` for instance, is lowered
//! as the language defines it, with a closure for each method.

use super::Lowering;
use super::plan::{OwnEnv, Storage, constructor};
use crate::tree::{Constructor, ExprId, FunctionId, Stmt, VarId};
use crate::{Definition, Dynamic, Key, ValueId};

impl<'a> Lowering<'a> {
    fn constructor(&self) -> &'a Constructor {
        constructor(self.function).expect("this statement stands only in a constructor")
    }

    /// A `class` or `module` statement.
    pub(super) fn define_class(&mut self, op: Dynamic, variable: VarId, constructor: FunctionId) {
        self.ssa.position = self.program.functions[constructor].pos;
        let (previous, closure) = (self.read(variable), self.closure(constructor));
        let class = self.emit(op, &[previous, closure]);
        self.write(variable, class);
    }

    pub(super) fn closure(&mut self, function: FunctionId) -> ValueId {
        let env = self.env_of(self.id);
        self.emit(Dynamic::Closure(function), &[env])
    }

    /// Binds `this` and `super`.
    pub(super) fn instance(&mut self, base: Option<ExprId>) {
        let (class, position) = (self.constructor(), self.ssa.position);
        let is_module = self.function.params.contains(&class.this);
        let mut this = match base {
            Some(base) => self.expr(base),
            None if is_module => self.read(class.this),
            None => self.emit(Dynamic::NewInstance(self.plan.instance_slots(self.id)), &[]),
        };
        self.ssa.position = position;
        if self.plan.functions[self.id].env == OwnEnv::Instance {
            let mut env = this;
            if base.is_some() || is_module {
                env = self.emit(Dynamic::Adopt(self.id), &[this]);
                this = self.emit(Dynamic::This, &[env]);
            }
            self.move_into(env);
        }
        self.write(class.this, this);
        match class.super_.map(|variable| (variable, self.storage(variable))) {
            Some((_, Storage::Super)) if class.super_calls.is_empty() => {}
            Some((_, Storage::Super)) => {
                let saved = class
                    .super_calls
                    .iter()
                    .map(|&name| Definition::Super(self.id, name))
                    .collect();
                let env = self.env_of(self.id);
                self.emit(Dynamic::Define(saved), &[env]);
            }
            Some((variable, _)) => {
                let snapshot = self.emit(Dynamic::Snapshot, &[this]);
                self.write(variable, snapshot);
            }
            None => {}
        }
    }

    /// Makes `env` the body's environment, and gives it every captured variable.
    fn move_into(&mut self, env: ValueId) {
        if self.plan.functions[self.id].has_outer_env {
            self.emit(Dynamic::SetProperty(Key::Outer(self.id)), &[env, self.outer_env]);
        }
        self.own_env = Some(env);
        for &variable in &self.function.variables {
            if let Storage::Field(local) = self.storage(variable) {
                self.write(variable, self.ssa.locals[local]);
            }
        }
    }

    /// Lowers the definitions that `statements` starts with, and gives how many statements that is.
    /// A run of methods is one change of shape.
    pub(super) fn define_members(&mut self, statements: &[Stmt]) -> usize {
        let mut definitions = Vec::new();
        let mut count = 0;
        for statement in statements {
            match *statement {
                Stmt::Method { this, name, variable, function } if self.is_own_instance(this) => {
                    definitions.push(Definition::Method(Key::Name(name), function));
                    if !matches!(self.storage(variable), Storage::Function(_)) {
                        let closure = self.closure(function);
                        self.write(variable, closure);
                    }
                }
                Stmt::Identify { instance_of } if self.is_own_instance(self.constructor().this) => {
                    definitions.push(Definition::Identity(self.id));
                    definitions.push(Definition::Method(Key::Fixed("instanceOf"), instance_of));
                }
                Stmt::Expr(expr) if count > 0 && self.is_static_definition(expr) => {}
                _ => break,
            }
            count += 1;
        }
        if count == 0 {
            self.define_by_closure(&statements[0]);
            return 1;
        }
        let env = self.env_of(self.id);
        self.emit(Dynamic::Define(definitions.into()), &[env]);
        count
    }

    fn is_own_instance(&self, this: VarId) -> bool {
        self.storage(this) == Storage::This && self.owner(this) == self.id
    }

    /// Whether `expr` defines a function that needs no storage, and so does nothing.
    fn is_static_definition(&self, expr: ExprId) -> bool {
        use crate::tree::{ExprKind, Pattern};
        let ExprKind::Assign { target: Pattern::Place(target), .. } = self.program.exprs[expr].kind
        else {
            return false;
        };
        matches!(self.program.exprs[target].kind, ExprKind::Variable(variable)
            if matches!(self.storage(variable), Storage::Function(_)))
    }

    fn define_by_closure(&mut self, statement: &Stmt) {
        match *statement {
            Stmt::Method { this, name, variable, function } => {
                self.ssa.position = self.program.functions[function].pos;
                let closure = self.closure(function);
                self.write(variable, closure);
                self.set_on(this, Key::Name(name), closure);
            }
            Stmt::Identify { instance_of } => {
                let class = self.constructor();
                let name = self.emit(Dynamic::String(class.name), &[]);
                self.set_on(class.this, Key::Fixed("_className"), name);
                let id = self.emit(Dynamic::ClassId(self.id), &[]);
                self.set_on(class.this, Key::Fixed("_classid"), id);
                let closure = self.closure(instance_of);
                self.set_on(class.this, Key::Fixed("instanceOf"), closure);
            }
            _ => unreachable!("only these statements define members"),
        }
    }

    fn set_on(&mut self, this: VarId, key: Key, value: ValueId) {
        let receiver = self.read(this);
        let receiver = self.emit(Dynamic::SetProperty(key), &[receiver, value]);
        if self.storage(this) != Storage::This {
            self.write(this, receiver);
        }
    }
}
