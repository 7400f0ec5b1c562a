//! Turning plain Rust functions into library functions.
//!
//! A function's signature is its manual entry: each parameter's type says what the argument must
//! be, and a wrong one throws a `SystemException` that names the function.
//!
//! ```text
//! /// `text.startsWith(prefix)`
//! fn starts_with(text: Str, prefix: Str) -> bool {
//!     text.starts_with(&prefix)
//! }
//!
//! TableBuilder::new(vm, "String").function("startsWith", starts_with).finish()
//! ```
//!
//! It may take `&mut Vm` first, and may return a `Result`.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::ops::Deref;

use num_bigint::BigInt;

use crate::heap::Gc;
use crate::{
    Bin, Body, Builtin, Closure, Function, Host, Hosted, Obj, Property, Result, ShapeId, Slot, Str,
    Symbol, Unpacked, Value, Vm,
};

/// The arguments that are still to be taken, and the function's environment.
pub struct Call<'a> {
    env: Value,
    args: &'a [Value],
    taken: usize,
}

/// A type that one argument converts to.
pub trait FromArg: Sized {
    /// What the argument must be, as in "a string".
    const WANTED: &'static str;

    fn from_arg(value: Value) -> Option<Self>;
}

/// A type that a parameter can have.
pub trait Parameter: Sized {
    /// On failure, what was wanted.
    fn take(call: &mut Call<'_>) -> std::result::Result<Self, &'static str>;
}

impl<T: FromArg> Parameter for T {
    #[inline(always)]
    fn take(call: &mut Call<'_>) -> std::result::Result<T, &'static str> {
        call.taken += 1;
        T::from_arg(call.args.get(call.taken - 1).copied().unwrap_or(Value::NULL)).ok_or(T::WANTED)
    }
}

/// All the remaining arguments. It must not outlive the call.
#[derive(Clone, Copy)]
pub struct Args(*const [Value]);

impl Deref for Args {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        // SAFETY: the caller's arguments stay in place until the function returns.
        unsafe { &*self.0 }
    }
}

impl Parameter for Args {
    #[inline(always)]
    fn take(call: &mut Call<'_>) -> std::result::Result<Args, &'static str> {
        Ok(Args(call.args.get(call.taken..).unwrap_or_default()))
    }
}

/// The function's environment: for a method of a [`HostClass`], the instance as an [`Obj`] or its
/// data as a [`Hosted`]. It takes no argument.
#[derive(Clone, Copy)]
pub struct This<T>(pub T);

impl<T: FromArg> Parameter for This<T> {
    #[inline(always)]
    fn take(call: &mut Call<'_>) -> std::result::Result<Self, &'static str> {
        T::from_arg(call.env).map(This).ok_or(T::WANTED)
    }
}

/// A string or a Binary.
#[derive(Clone, Copy)]
pub enum Bytes {
    String(Str),
    Binary(Bin),
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Bytes::String(text) => text,
            Bytes::Binary(binary) => binary.bytes(),
        }
    }
}

macro_rules! from_arg {
    ($($type:ty, $wanted:literal, $convert:expr;)*) => {$(
        impl FromArg for $type {
            const WANTED: &'static str = $wanted;

            #[inline(always)]
            fn from_arg(value: Value) -> Option<Self> {
                ($convert)(value)
            }
        }
    )*};
}

from_arg! {
    Value, "any value", Some;
    Str, "a string", Value::as_string;
    Bin, "a binary", Value::as_binary;
    Obj, "an object or array", Value::as_object;
    Gc<Closure>, "a function", Value::as_closure;
    f64, "a number", |value: Value| value.unpack().to_double();
    i64, "an integer", |value: Value| value.as_int().or_else(|| value.as_double().map(|x| x as i64));
    Bytes, "a string or a binary", |value: Value| match value.unpack() {
        Unpacked::String(text) => Some(Bytes::String(text)),
        Unpacked::Binary(binary) => Some(Bytes::Binary(binary)),
        _ => None,
    };
}

/// An argument that may be missing or null.
impl<T: FromArg> FromArg for Option<T> {
    const WANTED: &'static str = T::WANTED;

    #[inline(always)]
    fn from_arg(value: Value) -> Option<Self> {
        if value.is_null() { Some(None) } else { T::from_arg(value).map(Some) }
    }
}

/// Host data, or an instance of a [`HostClass`] that holds it.
impl<T: Host> FromArg for Hosted<T> {
    const WANTED: &'static str = "an object of another kind";

    #[inline]
    fn from_arg(value: Value) -> Option<Self> {
        Hosted::of(value.as_object().map_or(value, Obj::first_slot))
    }
}

/// A type that a library function can return.
pub trait IntoValue {
    fn into_value(self, vm: &mut Vm) -> Result<Value>;
}

macro_rules! into_value {
    ($($type:ty, |$this:pat_param, $vm:pat_param| $convert:expr;)*) => {$(
        impl IntoValue for $type {
            #[inline(always)]
            fn into_value(self, $vm: &mut Vm) -> Result<Value> {
                let $this = self;
                Ok($convert.into())
            }
        }
    )*};
}

into_value! {
    (), |(), _| Value::NULL;
    Value, |value, _| value;
    Str, |text, _| text;
    Obj, |object, _| object;
    Bin, |binary, _| binary;
    Gc<Closure>, |closure, _| closure;
    bool, |truth, _| Value::bool(truth);
    i64, |n, vm| vm.int(n);
    usize, |n, vm| vm.wide_int(n as i128);
    f64, |x, vm| vm.double(x);
    BigInt, |n, vm| vm.big(n);
    &str, |text, vm| vm.string(text)?;
    &[u8], |text, vm| vm.string(text)?;
    String, |text, vm| vm.string(text)?;
    Vec<u8>, |text, vm| vm.string(text)?;
}

impl<T: Host> IntoValue for Hosted<T> {
    fn into_value(self, _: &mut Vm) -> Result<Value> {
        Ok(self.into())
    }
}

impl<T: IntoValue> IntoValue for Option<T> {
    #[inline(always)]
    fn into_value(self, vm: &mut Vm) -> Result<Value> {
        self.map_or(Ok(Value::NULL), |value| value.into_value(vm))
    }
}

impl<T: IntoValue> IntoValue for Result<T> {
    #[inline(always)]
    fn into_value(self, vm: &mut Vm) -> Result<Value> {
        self?.into_value(vm)
    }
}

/// A Rust function, or a closure that captures nothing, that scripts can call.
pub trait Signature<Parameters>: Copy + 'static {
    fn builtin(self) -> Builtin;
}

/// The one value of a function's type.
#[inline(always)]
fn conjure<F: Copy>() -> F {
    const { assert!(size_of::<F>() == 0, "a library function captures nothing") };
    // SAFETY: the type has no bytes, and `Signature::builtin` was given a value of it to copy.
    unsafe { std::mem::zeroed() }
}

#[cold]
fn wrong_argument(
    vm: &mut Vm,
    function: Gc<Function>,
    call: &Call<'_>,
    wanted: &str,
) -> crate::Throw {
    let given = call.args.get(call.taken.wrapping_sub(1)).map_or("nothing", |arg| arg.type_name());
    vm.throw_system(format!("{} needs {wanted}, but was given {given}", function.name()))
}

macro_rules! signature {
    ($($parameter:ident)*) => {
        signature!(@impl PhantomData<Vm>, [&mut Vm,] vm [vm,] $($parameter)*);
        signature!(@impl (), [] vm [] $($parameter)*);
    };
    (@impl $marker:ty, [$($vm_type:ty,)?] $vm:ident [$($pass:ident,)?] $($parameter:ident)*) => {
        impl<F, R: IntoValue, $($parameter: Parameter),*> Signature<($marker, $($parameter),*)> for F
        where
            F: Fn($($vm_type,)? $($parameter),*) -> R + Copy + 'static,
        {
            #[allow(non_snake_case, unused_mut, unused_variables)]
            fn builtin(self) -> Builtin {
                |$vm, function, env, args| {
                    let mut call = Call { env, args, taken: 0 };
                    $(let $parameter = <$parameter as Parameter>::take(&mut call)
                        .map_err(|wanted| wrong_argument($vm, function, &call, wanted))?;)*
                    conjure::<F>()($($pass,)? $($parameter),*).into_value($vm)
                }
            }
        }
    };
}

signature!();
signature!(A);
signature!(A B);
signature!(A B C);
signature!(A B C D);
signature!(A B C D E);
signature!(A B C D E G);

impl Vm {
    /// A script function that runs `function`, which can take `env` as its [`This`].
    pub fn function<P>(
        &mut self,
        name: impl Into<Cow<'static, str>>,
        env: Value,
        function: impl Signature<P>,
    ) -> Value {
        let function = self.library_function("", name, Body::Builtin(function.builtin()));
        self.closure(function, env).into()
    }
}

/// Builds a table such as `Math`. Its members are constants to the JIT until a script replaces them.
pub struct TableBuilder<'vm> {
    vm: &'vm mut Vm,
    name: &'static str,
    table: Result<Obj>,
}

impl<'vm> TableBuilder<'vm> {
    pub fn new(vm: &'vm mut Vm, name: &'static str) -> Self {
        let table = Ok(vm.table());
        TableBuilder { vm, name, table }
    }

    /// A function written in Rust.
    #[inline]
    pub fn function<P>(&mut self, name: &'static str, function: impl Signature<P>) -> &mut Self {
        self.body(name, Body::Builtin(function.builtin()))
    }

    /// A function written in Kinx: the property `export` of what `module` returns.
    pub fn script(
        &mut self,
        name: &'static str,
        module: &'static str,
        export: &'static str,
    ) -> &mut Self {
        self.body(name, Body::Lazy { module, export, target: None.into() })
    }

    pub fn constant(&mut self, name: &str, value: impl IntoValue) -> &mut Self {
        self.table = self.table.and_then(|table| {
            let (value, name) = (value.into_value(self.vm)?, self.vm.symbol(name));
            table.define(self.vm, name, Property::Constant(value)).map(|()| table)
        });
        self
    }

    fn body(&mut self, name: &'static str, body: Body) -> &mut Self {
        let function = self.vm.library_function(self.name, name, body);
        let closure = self.vm.closure(function, Value::NULL);
        self.constant(name, Value::from(closure))
    }

    pub fn finish(&mut self) -> Result<Value> {
        self.table.map(Value::from)
    }
}

/// The shape of objects whose methods are Rust functions, and whose first slot holds their data.
/// Making one is a single allocation. Keep the class in [`Vm::state`].
#[derive(Clone, Copy)]
pub struct HostClass(ShapeId);

impl HostClass {
    pub fn shape(self) -> ShapeId {
        self.0
    }

    /// An instance. `data`, usually a [`Hosted`], is hidden from scripts. `fields` are the values
    /// of the class's fields, in order.
    #[inline(always)]
    pub fn instance(self, vm: &mut Vm, data: Value, fields: &[Value]) -> Obj {
        vm.filled_object(self.0, 1 + fields.len(), |index| match index {
            0 => data,
            _ => fields[index - 1],
        })
    }

    /// Field number `index` of `object`, if it is an instance that no script has added a property to.
    #[inline]
    pub fn exact_field(self, object: Obj, index: usize) -> Option<Value> {
        object.inline_slots().get(1 + index).copied().filter(|_| object.shape() == self.0)
    }

    /// The data of `value`, if it is an instance that no script has added a property to.
    #[inline]
    pub fn exact_data(self, value: Value) -> Option<Value> {
        value.as_object().filter(|object| object.shape() == self.0).map(Obj::first_slot)
    }
}

pub struct ClassBuilder<'vm> {
    vm: &'vm mut Vm,
    name: &'static str,
    shape: ShapeId,
}

impl<'vm> ClassBuilder<'vm> {
    /// A class whose instances have these public properties.
    pub fn new(vm: &'vm mut Vm, name: &'static str, fields: &[&str]) -> Self {
        let data = vm.hidden_symbol(Symbol::VALUE);
        let slot = |index| Property::Slot(Slot::inline(index));
        let shape = vm.force_property(ShapeId::root(1 + fields.len()), data, slot(0));
        let mut class = ClassBuilder { vm, name, shape };
        for (index, field) in fields.iter().enumerate() {
            class.add(field, slot(index + 1));
        }
        class
    }

    /// A method. It takes the instance, or its data, as its [`This`].
    #[inline]
    pub fn method<P>(&mut self, name: &'static str, method: impl Signature<P>) -> &mut Self {
        let function = self.vm.library_function(self.name, name, Body::Builtin(method.builtin()));
        self.add(name, Property::Method(function))
    }

    /// A property that all instances start with.
    pub fn constant(&mut self, name: &str, value: impl IntoValue) -> &mut Self {
        let value = value.into_value(self.vm).unwrap_or(Value::NULL);
        self.add(name, Property::Constant(value))
    }

    fn add(&mut self, name: &str, property: Property) -> &mut Self {
        let name = self.vm.symbol(name);
        self.shape = self.vm.force_property(self.shape, name, property);
        self
    }

    pub fn finish(&mut self) -> HostClass {
        HostClass(self.shape)
    }
}
