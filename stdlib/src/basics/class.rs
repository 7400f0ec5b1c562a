//! Classes written in Rust, which answer to `new` and `instanceOf` as a script's classes do.

use kinx_runtime::{ClassBuilder, Result, Signature, Symbol, TableBuilder, This, Value, Vm};

#[derive(Clone, Copy)]
pub enum Class {
    Boolean,
    Fiber,
    SystemTimer,
}

impl Class {
    fn name(self) -> &'static str {
        ["Boolean", "Fiber", "SystemTimer"][self as usize]
    }

    /// Scripts' ids are positive, and those of exceptions count down from -1.
    fn id(self) -> Value {
        Value::small(-(1 << 40) - self as i64)
    }

    /// The object that follows `new`.
    pub fn object<P>(self, vm: &mut Vm, create: impl Signature<P>) -> Result<Value> {
        TableBuilder::new(vm, self.name())
            .constant("_className", self.name())
            .constant("_classid", self.id())
            .function("create", create)
            .finish()
    }

    /// The start of the instances' shape.
    pub fn instances(self, vm: &mut Vm) -> ClassBuilder<'_> {
        let instance_of = vm.function("instanceOf", self.id(), instance_of);
        let mut builder = ClassBuilder::new(vm, self.name(), &[]);
        builder
            .constant("instanceOf", instance_of)
            .constant("_className", self.name())
            .constant("_classid", self.id());
        builder
    }
}

/// `instance.instanceOf(class)`
fn instance_of(vm: &mut Vm, This(id): This<Value>, class: Value) -> Result<bool> {
    Ok(vm.get_property(class, Symbol::CLASS_ID)? == id)
}
