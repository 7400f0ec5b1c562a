//! `True`, `False` and `new Boolean(x)`: truth values that JSON can tell from 1 and 0.

use kinx_runtime::{ClassBuilder, Obj, Result, This, Value, Vm};

use crate::class::Class;

/// A shape for each truth value. Only the false one has `_False`, so its shape settles a condition.
struct Boolean<const TRUTH: bool>;

impl<const TRUTH: bool> Class for Boolean<TRUTH> {
    const NAME: &'static str = "Boolean";

    fn define(class: &mut ClassBuilder<'_>) {
        if !TRUTH {
            class.constant("_False", true);
        }
        class
            .constant("isBoolean", true)
            .constant("isTrue", TRUTH)
            .constant("isFalse", !TRUTH)
            .method("==", equals)
            .method("!=", |vm: &mut Vm, this: This<Obj>, other: Value| !equals(vm, this, other))
            .method("toString", to_string);
    }
}

pub fn class(vm: &mut Vm) -> Result<Value> {
    let create = |vm: &mut Vm, value: Value| {
        let truth = vm.is_true(value);
        new(vm, truth)
    };
    Boolean::<true>::table(vm).function("create", create).finish()
}

pub fn new(vm: &mut Vm, truth: bool) -> Obj {
    let shape = if truth { Boolean::<true>::shape(vm) } else { Boolean::<false>::shape(vm) };
    shape.instance(vm, Value::NULL, &[])
}

/// `boolean == other`
fn equals(vm: &mut Vm, This(this): This<Obj>, other: Value) -> bool {
    if other == this.into() {
        return true;
    }
    let is_boolean = other.as_object().map_or(Value::NULL, |other| other.field(vm, "isBoolean"));
    vm.is_true(is_boolean) && vm.is_true(this.into()) == vm.is_true(other)
}

/// `boolean.toString()`
fn to_string(vm: &mut Vm, This(this): This<Value>) -> &'static str {
    if vm.is_true(this) { "true" } else { "false" }
}
