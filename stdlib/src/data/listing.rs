//! Arrays with methods, such as a node set or a Zip archive, and the objects in them.

use std::any::Any;
use std::cell::OnceCell;
use std::marker::PhantomData;

use kinx_runtime::{ClassBuilder, HostClass, Obj, Result, This, Value, Vm};

struct Built<F>(OnceCell<HostClass>, PhantomData<F>);

impl<F> Default for Built<F> {
    fn default() -> Self {
        Built(OnceCell::new(), PhantomData)
    }
}

/// The class that `build` makes, once for each engine. Its instances pass for plain objects.
pub fn class_of<F: Fn(&mut Vm) -> HostClass + Any>(vm: &mut Vm, build: F) -> HostClass {
    *vm.state::<Built<F>>().0.get_or_init(|| build(vm))
}

/// Makes `each` and `for-in` see only the elements. With none, they would walk the methods.
pub fn list_methods<'a, 'vm>(class: &'a mut ClassBuilder<'vm>) -> &'a mut ClassBuilder<'vm> {
    class.method("each", each).method("enumerator", enumerator)
}

fn each(vm: &mut Vm, This(list): This<Obj>, visit: Value) -> Result<Value> {
    let elements = vm.array_of(list.items())?;
    vm.send(elements.into(), "each", &[visit])
}

fn enumerator(vm: &mut Vm, This(list): This<Obj>) -> Result<Value> {
    let (elements, class) = (vm.array_of(list.items())?, vm.global("Enumerator")?);
    vm.send(class, "create", &[elements.into()])
}
