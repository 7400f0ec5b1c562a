//! `True`, `False` and `new Boolean(x)`: truth values that JSON can tell from 1 and 0.

use std::cell::OnceCell;

use kinx_runtime::{HostClass, Obj, Result, This, Value, Vm};

use super::class::Class;

/// A shape for each truth value. Only the false one has `_False`, so its shape settles a condition.
#[derive(Default)]
struct Shapes([OnceCell<HostClass>; 2]);

pub fn class(vm: &mut Vm) -> Result<Value> {
    Class::Boolean.object(vm, |vm: &mut Vm, value: Value| {
        let truth = vm.is_true(value);
        new(vm, truth)
    })
}

pub fn new(vm: &mut Vm, truth: bool) -> Obj {
    let class = *vm.state::<Shapes>().0[usize::from(truth)].get_or_init(|| {
        let mut class = Class::Boolean.instances(vm);
        if !truth {
            class.constant("_False", true);
        }
        class
            .constant("isBoolean", true)
            .constant("isTrue", truth)
            .constant("isFalse", !truth)
            .method("==", equals)
            .method("!=", |vm: &mut Vm, this: This<Obj>, other: Value| !equals(vm, this, other))
            .method("toString", to_string)
            .finish()
    });
    class.instance(vm, Value::NULL, &[])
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
