//! Reading and writing variables, wherever the plan put them.

use super::Lowering;
use super::plan::{OwnEnv, Storage};
use crate::tree::{FunctionId, Name, VarId};
use crate::{Dynamic, GlobalKey, Key, ValueId};

impl Lowering<'_> {
    /// The environment that the functions defined directly in `scope` close over. `scope` is the
    /// current function or one around it.
    pub(super) fn env_of(&mut self, scope: FunctionId) -> ValueId {
        let plan = self.plan.functions[scope];
        if plan.env == OwnEnv::None && !plan.has_outer_env {
            return self.emit(Dynamic::Null, &[]);
        }
        if scope == self.id {
            return self.own_env.unwrap_or(self.outer_env);
        }
        let mut env = self.outer_env;
        let mut around = self.function.parent;
        while let Some(function) = around.filter(|&function| function != scope) {
            env = match self.plan.functions[function].env {
                OwnEnv::None => env,
                OwnEnv::Slots(_) => self.emit(Dynamic::LoadEnv(0), &[env]),
                OwnEnv::Instance => self.emit(Dynamic::GetProperty(Key::Outer(function)), &[env]),
            };
            around = self.program.functions[function].parent;
        }
        env
    }

    /// Where `variable` is at this point. A class's variables are locals until it has an instance.
    pub(super) fn storage(&self, variable: VarId) -> Storage {
        match self.plan.storage[variable] {
            Storage::Field(local) if self.owner(variable) == self.id && self.own_env.is_none() => {
                Storage::Local(local)
            }
            storage => storage,
        }
    }

    pub(super) fn owner(&self, variable: VarId) -> FunctionId {
        self.program.variables[variable].owner
    }

    pub(super) fn read(&mut self, variable: VarId) -> ValueId {
        let value = self.fetch(variable);
        self.ssa.name(value, variable);
        value
    }

    fn fetch(&mut self, variable: VarId) -> ValueId {
        let op = match self.storage(variable) {
            Storage::Local(local) => return self.ssa.locals[local],
            Storage::Global => {
                return self.emit(Dynamic::LoadGlobal(GlobalKey::Variable(variable)), &[]);
            }
            Storage::This if self.owner(variable) == self.id => {
                return self.this.unwrap_or_else(|| self.emit(Dynamic::Null, &[]));
            }
            Storage::Env(slot) => Dynamic::LoadEnv(slot),
            Storage::Field(_) => Dynamic::GetProperty(Key::Variable(variable)),
            Storage::Function(function) => Dynamic::Closure(function),
            Storage::This => Dynamic::This,
            Storage::Super => unreachable!("`super` is stored when it is read as a value"),
        };
        let env = self.env_of(self.owner(variable));
        self.emit(op, &[env])
    }

    pub(super) fn write(&mut self, variable: VarId, value: ValueId) {
        self.ssa.name(value, variable);
        let op = match self.storage(variable) {
            Storage::Local(local) => return self.ssa.locals[local] = value,
            Storage::Global => {
                self.emit(Dynamic::StoreGlobal(GlobalKey::Variable(variable)), &[value]);
                return;
            }
            Storage::This => return self.this = Some(value),
            Storage::Function(_) | Storage::Super => return,
            Storage::Env(slot) => Dynamic::StoreEnv(slot),
            Storage::Field(_) => Dynamic::SetProperty(Key::Variable(variable)),
        };
        let env = self.env_of(self.owner(variable));
        self.emit(op, &[env, value]);
    }

    pub(super) fn global_key(&self, name: Name) -> GlobalKey {
        match self.plan.options.has_own_arguments && *self.program.names[name] == *b"$$" {
            true => GlobalKey::Arguments,
            false => GlobalKey::Library(Key::Name(name)),
        }
    }

    /// A global of the library that lowering itself needs.
    pub(super) fn library(&mut self, name: &'static str) -> ValueId {
        self.emit(Dynamic::LoadGlobal(GlobalKey::Library(Key::Fixed(name))), &[])
    }
}
