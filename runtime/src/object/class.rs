//! The steps of making a class and building an instance of it.
//!
//! In the language a class body is a function, and each method a closure over its variables. Here
//! those variables are hidden properties of the instance and the instance is each method's
//! environment, so that methods can live in the shape and `new` allocates once.
//!
//! That fails only when one object runs the same body twice. The second run then keeps its
//! variables in a *stand-in* object, and its methods are ordinary closures over that.

use super::{Obj, Object, Property, ShapeId, Slot, Store};
use crate::heap::Gc;
use crate::{Assumption, Closure, Function, Result, Str, Symbol, Value, Vm};

/// What a `class` or `module` statement puts on its object.
#[derive(Clone, Copy)]
pub enum ClassObject {
    Class { name: Str, id: i64 },
    Module,
}

impl Vm {
    /// Runs a `class` or `module` statement whose variable held `previous`.
    pub fn define_class(
        &mut self,
        previous: Value,
        constructor: Gc<Closure>,
        kind: ClassObject,
    ) -> Result<Obj> {
        // A class that closes over a call's variables is made anew by each call, and would leave
        // a shape behind each time if its constructor were a constant.
        let fresh = |vm: &mut Vm| if constructor.env.is_null() { vm.table() } else { vm.object() };
        let class = previous.as_object().unwrap_or_else(|| fresh(self));
        let ClassObject::Class { name, id } = kind else {
            return class.set(self, Symbol::EXTEND, constructor.into()).map(|()| class);
        };
        class.set(self, Symbol::CREATE, constructor.into())?;
        for (key, value) in
            [(Symbol::CLASS_NAME, name.into()), (Symbol::CLASS_ID, Value::small(id))]
        {
            match self.shapes.takes_constants(class.shape()) {
                true => class.define(self, key, Property::Constant(value))?,
                false => class.set(self, key, value)?,
            }
        }
        Ok(class)
    }

    /// Whether objects of `shape` can be the environment of the body that `mark` belongs to.
    pub fn can_adopt(&mut self, shape: ShapeId, mark: Symbol) -> bool {
        shape.is_layout()
            && !self.shapes.is_table(shape)
            && self.own_property(shape, mark).is_none()
    }

    /// The environment for a class or module body about to run on `this`.
    pub fn adopt(&mut self, this: Value, mark: Symbol) -> Result<Obj> {
        let this = self.vivify(this)?;
        let env = if self.can_adopt(this.shape(), mark) { this } else { self.stand_in(this)? };
        env.define(self, mark, Property::Constant(Value::NULL))?;
        Ok(env)
    }

    #[cold]
    fn stand_in(&mut self, this: Obj) -> Result<Obj> {
        if !std::mem::replace(&mut self.has_stand_ins, true) {
            self.break_assumption(Assumption::NoStandIns);
        }
        let env = self.object();
        env.header.set_flag(Object::STAND_IN, true);
        let shape =
            self.force_property(env.shape(), Symbol::VALUE, Property::Slot(Slot::inline(0)));
        // SAFETY: the shape is the object's, with this slot added.
        unsafe { env.store(self, Store::Adding(shape, Slot::inline(0)), this.into())? };
        Ok(env)
    }

    /// Whether some class body has needed a stand-in.
    pub fn has_stand_ins(&self) -> bool {
        self.has_stand_ins
    }

    /// `public name() {}` in a body whose environment is `env`.
    pub fn define_method(&mut self, env: Obj, name: Symbol, function: Gc<Function>) -> Result<()> {
        let this = env.this();
        if this == env {
            return this.define(self, name, Property::Method(function));
        }
        let closure = self.closure(function, env.into());
        this.set(self, name, closure.into())
    }

    /// Keeps the function that `this.name` is now under the hidden `alias`, for `super.name()`.
    pub fn save_super(&mut self, env: Obj, name: Symbol, alias: Symbol) -> Result<()> {
        let this = env.this();
        match self.super_property(this.shape(), name).filter(|_| this == env) {
            Some(property) => env.define(self, alias, property),
            None => {
                let function = this.get(self, name).filter(|value| value.is_function());
                env.set(self, alias, function.unwrap_or(Value::NULL))
            }
        }
    }

    /// What [`Vm::save_super`] defines, if the shape alone settles it.
    pub fn super_property(&mut self, shape: ShapeId, name: Symbol) -> Option<Property> {
        match self.own_property(shape, name) {
            Some(Property::Slot(_)) => None,
            None if !shape.is_layout() => None,
            property => property.or(Some(Property::Constant(Value::NULL))),
        }
    }

    /// The `super` object: the functions among the properties of `this`.
    pub fn snapshot_methods(&mut self, this: Value) -> Result<Obj> {
        let snapshot = self.object();
        if let Some(this) = this.as_object() {
            this.for_each_property(self, |vm, key, value| match value.is_function() {
                true => snapshot.set_record_key(vm, key, value),
                false => Ok(()),
            })?;
        }
        Ok(snapshot)
    }

    /// `super.name(args)` where the base had no such function.
    pub(super) fn call_missing_super(&mut self, name: Str, args: &[Value]) -> Result<Value> {
        let name = self.symbol(&*name);
        if name == Symbol::INSTANCE_OF {
            return Ok(Value::FALSE);
        }
        let empty = self.object();
        self.call_method(empty.into(), name, args)
    }
}

impl Obj {
    /// The instance that this environment of a class body belongs to.
    #[inline(always)]
    pub fn this(self) -> Obj {
        if !self.header.has(Object::STAND_IN) {
            return self;
        }
        self.first_slot().as_object().expect("a stand-in holds its instance")
    }
}
