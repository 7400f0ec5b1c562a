//! Classes written in Rust, whose instances look like those of a `class` statement.
//!
//! A class's name is also its id, which therefore equals no script's.

use std::cell::OnceCell;
use std::marker::PhantomData;

use kinx_runtime::{ClassBuilder, Host, HostClass, Obj, Symbol, TableBuilder, Value, Vm};

/// A class, usually named by the data of its instances.
pub trait Class: Sized + 'static {
    const NAME: &'static str;
    /// The properties that differ from one instance to the next.
    const FIELDS: &'static [&'static str] = &[];

    /// Adds the methods and constants, when an engine makes its first instance.
    fn define(class: &mut ClassBuilder<'_>);

    /// The shape of the instances.
    fn shape(vm: &mut Vm) -> HostClass {
        *vm.state::<Built<Self>>().0.get_or_init(|| {
            let mut class = ClassBuilder::new(vm, Self::NAME, Self::FIELDS);
            class.constant("_className", Self::NAME).constant("_classid", Self::NAME);
            Self::define(class.method("instanceOf", instance_of::<Self>));
            class.finish()
        })
    }

    /// An instance that owns `self`.
    fn instance(self, vm: &mut Vm, fields: &[Value]) -> Obj
    where
        Self: Host,
    {
        let data = vm.host(self);
        Self::shape(vm).instance(vm, data.into(), fields)
    }

    /// Starts the object that scripts know as the class.
    fn table(vm: &mut Vm) -> TableBuilder<'_> {
        let mut table = TableBuilder::new(vm, Self::NAME);
        table.constant("_className", Self::NAME).constant("_classid", Self::NAME);
        table
    }
}

struct Built<T>(OnceCell<HostClass>, PhantomData<T>);

impl<T> Default for Built<T> {
    fn default() -> Self {
        Built(OnceCell::new(), PhantomData)
    }
}

/// `instance.instanceOf(class)`
fn instance_of<T: Class>(vm: &mut Vm, class: Value) -> bool {
    let id = class.as_object().and_then(|class| class.get(vm, Symbol::CLASS_ID));
    id.and_then(Value::as_string).is_some_and(|id| *id == *T::NAME.as_bytes())
}
