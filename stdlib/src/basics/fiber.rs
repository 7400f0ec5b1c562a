//! `Fiber`: the script's handle on the runtime's fibers.

use kinx_runtime::{Args, ClassBuilder, Fiber, FromArg, Obj, Result, This, Value, Vm};

use crate::class::Class;

/// A function, or an object, which may overload `()`.
struct Callable(Value);

impl FromArg for Callable {
    const WANTED: &'static str = "a function";

    fn from_arg(value: Value) -> Option<Self> {
        (value.is_function() || value.as_object().is_some()).then_some(Callable(value))
    }
}

impl Class for Fiber {
    const NAME: &'static str = "Fiber";

    fn define(class: &mut ClassBuilder<'_>) {
        class
            .constant("isFiber", true)
            .method("reset", |This(fiber): This<Fiber>| fiber.reset())
            .method("isAlive", |This(fiber): This<Fiber>| fiber.is_alive())
            .method("()", resume)
            .method("resume", resume);
    }
}

pub fn class(vm: &mut Vm) -> Result<Value> {
    Fiber::table(vm).function("create", create).finish()
}

/// `new Fiber(function)`
fn create(vm: &mut Vm, Callable(function): Callable) -> Result<Obj> {
    let class = vm.fiber_class.unwrap_or_else(|| Fiber::shape(vm));
    vm.fiber_class = Some(class);
    let fiber = Fiber::new(vm, function)?;
    Ok(class.instance(vm, fiber.into(), &[]))
}

/// `fiber.resume(...args)`
fn resume(vm: &mut Vm, This(fiber): This<Fiber>, args: Args) -> Result<Value> {
    fiber.resume(vm, &args)
}
