//! Script values that the host holds.
//!
//! Each is a root of its engine's collector, and remembers which engine that is. Its word is read
//! only while that engine is alive, and is never passed to another.

use std::fmt;
use std::rc::{Rc, Weak};

use kinx_runtime::{Handle, Throw, Unpacked, Value as Raw, Vm};

use crate::gate::Gate;
use crate::{Engine, Error, FromValue, IntoArgs, IntoValue, Result, names};

/// The types of Kinx.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Type {
    /// `null`, which is also `undefined`.
    Null,
    /// An integer that fits 64 bits. `true` and `false` are 1 and 0.
    Integer,
    /// An integer that does not.
    BigInteger,
    /// A floating-point number.
    Double,
    /// Bytes that are usually UTF-8.
    String,
    /// A mutable sequence of bytes.
    Binary,
    /// An object or an array: every object has both properties and elements.
    Object,
    /// A function.
    Function,
    /// Something of the library's that scripts can hold but not look into.
    Opaque,
}

/// A script value. It stays alive as long as the host holds it, and a clone is the same value.
///
/// Using it with another engine, or after its own is dropped, gives [`Error::WrongEngine`].
///
/// ```
/// let engine = kinx::Engine::new();
/// let point: kinx::Value = engine.eval("return { x: 3, tags: ['a', 'b'] };")?;
/// point.set("x", 4)?;
/// assert_eq!(point.get::<i64>("x")?, 4);
/// assert_eq!(point.get::<kinx::Value>("tags")?.get::<String>(1)?, "b");
/// # Ok::<(), kinx::Error>(())
/// ```
#[derive(Clone)]
pub struct Value {
    gate: Weak<Gate>,
    handle: Handle,
    type_: Type,
}

impl Value {
    pub(crate) fn hold(engine: &Engine, vm: &mut Vm, raw: Raw) -> Value {
        let type_ = match raw.unpack() {
            Unpacked::Null => Type::Null,
            Unpacked::Int(_) => Type::Integer,
            Unpacked::Big(_) => Type::BigInteger,
            Unpacked::Double(_) => Type::Double,
            Unpacked::String(_) => Type::String,
            Unpacked::Binary(_) => Type::Binary,
            Unpacked::Object(_) => Type::Object,
            Unpacked::Function(_) => Type::Function,
            Unpacked::Opaque => Type::Opaque,
        };
        Value { gate: Rc::downgrade(&engine.gate), handle: vm.hold(raw), type_ }
    }

    /// Holds what `make` gives.
    pub(crate) fn make(
        engine: &Engine,
        make: impl FnOnce(&mut Vm) -> Result<Raw, Throw>,
    ) -> Result<Value> {
        engine.gate.enter(|vm| make(vm).map(|raw| Value::hold(engine, vm, raw)))
    }

    pub(crate) fn engine(&self) -> Result<Engine> {
        self.gate.upgrade().map(|gate| Engine { gate }).ok_or(Error::WrongEngine)
    }

    /// Its word, which is good for as long as both `self` and `engine` live.
    pub(crate) fn raw_in(&self, engine: &Engine) -> Result<Raw> {
        let is_own = std::ptr::eq(self.gate.as_ptr(), Rc::as_ptr(&engine.gate));
        if is_own { Ok(self.handle.get()) } else { Err(Error::WrongEngine) }
    }

    /// Runs `work` on its word, in its engine.
    pub(crate) fn enter<R>(
        &self,
        work: impl FnOnce(&Engine, &mut Vm, Raw) -> Result<R, Throw>,
    ) -> Result<R> {
        let engine = self.engine()?;
        engine.gate.enter(|vm| work(&engine, vm, self.handle.get()))
    }

    /// Converts what `read` makes of it, and says that `wanted` was needed if that is nothing.
    pub(crate) fn read<T>(
        &self,
        wanted: &'static str,
        read: impl FnOnce(Raw) -> Option<T>,
    ) -> Result<T> {
        self.engine()?.gate.with_vm(|_| {
            let raw = self.handle.get();
            read(raw).ok_or_else(|| Error::Conversion { wanted, given: raw.type_name() })
        })
    }

    /// Runs `operation` on it and `args`, and converts the result.
    fn apply<T: FromValue>(
        &self,
        args: impl IntoArgs,
        operation: impl FnOnce(&mut Vm, Raw, &[Raw]) -> Result<Raw, Throw>,
    ) -> Result<T> {
        let engine = self.engine()?;
        let held = args.into_args(&engine)?;
        let args = held.iter().map(|arg| arg.raw_in(&engine)).collect::<Result<Vec<_>>>()?;
        Value::make(&engine, |vm| vm.poll().and_then(|()| operation(vm, self.handle.get(), &args)))?
            .to()
    }

    /// Its type.
    pub fn type_of(&self) -> Type {
        self.type_
    }

    /// Converts it to a Rust value.
    pub fn to<T: FromValue>(&self) -> Result<T> {
        T::from_value(self)
    }

    /// What `System.print` writes for it, with any bytes that are not UTF-8 replaced. This may run
    /// a script's `toString`.
    pub fn to_text(&self) -> Result<String> {
        self.enter(|_, vm, raw| {
            let mut text = Vec::new();
            kinx_stdlib::write_printed(vm, &mut text, raw)?;
            Ok(String::from_utf8_lossy(&text).into_owned())
        })
    }

    /// The names that can follow it and a dot: its properties and its type's methods, sorted.
    pub fn member_names(&self) -> Result<Vec<String>> {
        self.enter(|_, vm, raw| names::members(vm, raw))
    }

    /// `value[key]`: a property for a string, or an element for an integer.
    pub fn get<T: FromValue>(&self, key: impl IntoValue) -> Result<T> {
        self.apply((key,), |vm, this, args| vm.get_index(this, args[0]))
    }

    /// `object[key] = value`
    pub fn set(&self, key: impl IntoValue, value: impl IntoValue) -> Result<()> {
        self.read("an object", |raw| raw.as_object().map(drop).or(raw.as_binary().map(drop)))?;
        self.apply((key, value), |vm, this, args| vm.set_index(this, args[0], args[1]))
    }

    /// `value(args)`, where `args` is a tuple or a `Vec`.
    pub fn call<T: FromValue>(&self, args: impl IntoArgs) -> Result<T> {
        self.apply(args, |vm, this, args| vm.call(this, args))
    }

    /// `value.name(args)`
    pub fn call_method<T: FromValue>(&self, name: &str, args: impl IntoArgs) -> Result<T> {
        self.apply(args, |vm, this, args| vm.send(this, name, args))
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Value({:?})", self.type_)
    }
}
