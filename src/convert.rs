//! Converting between Rust values and script values.
//!
//! A conversion copies, and fails where it would change a number or a text.

use std::collections::{BTreeMap, HashMap};
use std::hash::BuildHasher;

use kinx_runtime::{FromArg, Unpacked, Value as Raw};

use crate::{Engine, Error, Result, Type, Value};

/// A Rust value that can be given to a script.
pub trait IntoValue {
    /// Makes the script value in `engine`.
    fn into_value(self, engine: &Engine) -> Result<Value>;
}

/// A Rust value that can be taken from a script.
pub trait FromValue: Sized {
    /// Converts `value`, or gives [`Error::Conversion`].
    fn from_value(value: &Value) -> Result<Self>;
}

/// The arguments of a call to a script: a tuple or a `Vec`.
pub trait IntoArgs {
    /// Makes each argument in `engine`.
    fn into_args(self, engine: &Engine) -> Result<Vec<Value>>;
}

/// The arguments of a call from a script. A tuple takes null for those that are missing and
/// ignores extra ones, as a script function does. A `Vec` takes them all.
pub trait FromArgs: Sized {
    /// Converts `args`, which belong to `engine`.
    fn from_args(engine: &Engine, args: &[Value]) -> Result<Self>;
}

/// Bytes that need not be UTF-8. They become a string, and come from a string or a Binary.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bytes(pub Vec<u8>);

impl IntoValue for Value {
    fn into_value(self, engine: &Engine) -> Result<Value> {
        self.raw_in(engine).map(|_| self)
    }
}

impl IntoValue for &Value {
    fn into_value(self, engine: &Engine) -> Result<Value> {
        self.clone().into_value(engine)
    }
}

impl FromValue for Value {
    fn from_value(value: &Value) -> Result<Value> {
        Ok(value.clone())
    }
}

macro_rules! into_value {
    ($($type:ty, |$this:pat_param, $vm:pat_param| $convert:expr;)*) => {$(
        impl IntoValue for $type {
            fn into_value(self, engine: &Engine) -> Result<Value> {
                let $this = self;
                Value::make(engine, |$vm| Ok($convert))
            }
        }
    )*};
}

into_value! {
    (), |(), _| Raw::NULL;
    bool, |truth, _| Raw::bool(truth);
    f32, |x, vm| vm.double(x.into());
    f64, |x, vm| vm.double(x);
    &str, |text, vm| vm.string(text)?.into();
    &String, |text, vm| vm.string(text)?.into();
    String, |text, vm| vm.string(text)?.into();
    Bytes, |bytes, vm| vm.string(bytes.0)?.into();
}

/// Takes any value, and drops it.
impl FromValue for () {
    fn from_value(_: &Value) -> Result<()> {
        Ok(())
    }
}

/// Takes any value, as a condition does.
impl FromValue for bool {
    fn from_value(value: &Value) -> Result<bool> {
        value.enter(|_, vm, raw| Ok(vm.is_true(raw)))
    }
}

/// Takes any number, rounding an integer that has too many digits.
impl FromValue for f64 {
    fn from_value(value: &Value) -> Result<f64> {
        value.read(f64::WANTED, f64::from_arg)
    }
}

macro_rules! integers {
    ($($type:ty)*) => {$(
        into_value!($type, |n, vm| vm.wide_int(n as i128););

        impl FromValue for $type {
            fn from_value(value: &Value) -> Result<$type> {
                value.read(concat!("an integer that fits ", stringify!($type)), |raw| {
                    match raw.unpack() {
                        Unpacked::Int(n) => i128::from(n).try_into().ok(),
                        Unpacked::Big(big) => (&big.value).try_into().ok(),
                        _ => None,
                    }
                })
            }
        }
    )*};
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 usize);

impl FromValue for Bytes {
    fn from_value(value: &Value) -> Result<Bytes> {
        type Either = kinx_runtime::Bytes;
        value.read(Either::WANTED, |raw| Some(Bytes(Either::from_arg(raw)?.to_vec())))
    }
}

impl FromValue for String {
    fn from_value(value: &Value) -> Result<String> {
        utf8(value.read("a string", |raw| Some(raw.as_string()?.to_vec()))?)
    }
}

fn utf8(bytes: Vec<u8>) -> Result<String> {
    let error = Error::Conversion { wanted: "a string in UTF-8", given: "other bytes" };
    String::from_utf8(bytes).map_err(|_| error)
}

impl<T: IntoValue> IntoValue for Option<T> {
    fn into_value(self, engine: &Engine) -> Result<Value> {
        self.map_or_else(|| ().into_value(engine), |value| value.into_value(engine))
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: &Value) -> Result<Option<T>> {
        (value.type_of() != Type::Null).then(|| value.to()).transpose()
    }
}

impl<T: IntoValue> IntoValue for Vec<T> {
    fn into_value(self, engine: &Engine) -> Result<Value> {
        let list = Value::make(engine, |vm| Ok(vm.array().into()))?;
        for (index, item) in self.into_iter().enumerate() {
            list.set(index, item)?;
        }
        Ok(list)
    }
}

/// Takes the elements of an array.
impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: &Value) -> Result<Vec<T>> {
        let len = value.read("an array", |raw| Some(raw.as_object()?.len()))?;
        (0..len).map(|index| value.get(index)).collect()
    }
}

fn object_of<K: AsRef<str>, T: IntoValue>(
    engine: &Engine,
    properties: impl IntoIterator<Item = (K, T)>,
) -> Result<Value> {
    let object = engine.object()?;
    properties.into_iter().try_for_each(|(key, value)| object.set(key.as_ref(), value))?;
    Ok(object)
}

fn properties_of<T: FromValue, Map: FromIterator<(String, T)>>(value: &Value) -> Result<Map> {
    let object = value.read("an object", Raw::as_object)?;
    let mut properties = Vec::new();
    value.enter(|engine, vm, _| {
        object.for_each_property(vm, |vm, key, raw| {
            properties.push((key.to_vec(), Value::hold(engine, vm, raw)));
            Ok(())
        })
    })?;
    properties.into_iter().map(|(key, value)| Ok((utf8(key)?, value.to()?))).collect()
}

impl<K: AsRef<str>, T: IntoValue> IntoValue for BTreeMap<K, T> {
    fn into_value(self, engine: &Engine) -> Result<Value> {
        object_of(engine, self)
    }
}

impl<K: AsRef<str>, T: IntoValue, S> IntoValue for HashMap<K, T, S> {
    fn into_value(self, engine: &Engine) -> Result<Value> {
        object_of(engine, self)
    }
}

/// Takes the properties of an object.
impl<T: FromValue> FromValue for BTreeMap<String, T> {
    fn from_value(value: &Value) -> Result<Self> {
        properties_of(value)
    }
}

/// Takes the properties of an object.
impl<T: FromValue, S: BuildHasher + Default> FromValue for HashMap<String, T, S> {
    fn from_value(value: &Value) -> Result<Self> {
        properties_of(value)
    }
}

impl<T: IntoValue> IntoArgs for Vec<T> {
    fn into_args(self, engine: &Engine) -> Result<Vec<Value>> {
        self.into_iter().map(|arg| arg.into_value(engine)).collect()
    }
}

impl<T: FromValue> FromArgs for Vec<T> {
    fn from_args(_: &Engine, args: &[Value]) -> Result<Vec<T>> {
        args.iter().map(Value::to).collect()
    }
}

fn argument<T: FromValue>(engine: &Engine, args: &[Value], index: usize) -> Result<T> {
    args.get(index).map_or_else(|| engine.value(())?.to(), Value::to)
}

macro_rules! tuples {
    ($(($($type:ident $index:tt)*))*) => {$(
        #[allow(unused_variables)]
        impl<$($type: IntoValue),*> IntoArgs for ($($type,)*) {
            fn into_args(self, engine: &Engine) -> Result<Vec<Value>> {
                Ok(vec![$(self.$index.into_value(engine)?),*])
            }
        }

        #[allow(unused_variables)]
        impl<$($type: FromValue),*> FromArgs for ($($type,)*) {
            fn from_args(engine: &Engine, args: &[Value]) -> Result<Self> {
                Ok(($(argument::<$type>(engine, args, $index)?,)*))
            }
        }
    )*};
}

tuples! {
    ()
    (A 0)
    (A 0 B 1)
    (A 0 B 1 C 2)
    (A 0 B 1 C 2 D 3)
    (A 0 B 1 C 2 D 3 E 4)
    (A 0 B 1 C 2 D 3 E 4 F 5)
}
