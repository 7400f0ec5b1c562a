//! The kinds of argument and result that several modules here share.

use std::ffi::OsStr;
use std::ops::Deref;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::Duration;

use kinx_runtime::{FromArg, Obj, Result, Str, Value, Vm};

/// A string that names a file.
#[derive(Clone, Copy)]
pub struct FileName(pub Str);

impl Deref for FileName {
    type Target = Path;

    fn deref(&self) -> &Path {
        Path::new(OsStr::from_bytes(&self.0))
    }
}

impl FromArg for FileName {
    const WANTED: &'static str = "a path as a string";

    fn from_arg(value: Value) -> Option<Self> {
        value.as_string().map(FileName)
    }
}

/// A length of time. A negative one counts as none.
#[derive(Clone, Copy)]
pub struct Milliseconds(pub Duration);

impl FromArg for Milliseconds {
    const WANTED: &'static str = "a number of milliseconds";

    fn from_arg(value: Value) -> Option<Self> {
        i64::from_arg(value).map(|count| Milliseconds(Duration::from_millis(count.max(0) as u64)))
    }
}

/// The property `name` of an object of options, unless it is missing or null.
pub fn option<T: FromArg>(vm: &mut Vm, options: Option<Obj>, name: &str) -> Result<Option<T>> {
    let value = options.map_or(Value::NULL, |options| options.field(vm, name));
    Option::<T>::from_arg(value).ok_or_else(|| {
        let (wanted, given) = (T::WANTED, value.type_name());
        vm.throw_system(format!("The option `{name}` needs {wanted}, but was given {given}"))
    })
}

/// A switch such as `binmode(on)`, which is on when the argument is left out.
pub fn is_switched_on(vm: &mut Vm, argument: Value) -> bool {
    argument.is_null() || vm.is_true(argument)
}

/// Bytes from outside the program: a string, or a Binary if they hold a zero, as no string can.
pub fn received(vm: &mut Vm, bytes: &[u8]) -> Result<Value> {
    match memchr::memchr(0, bytes) {
        None => vm.string(bytes).map(Value::from),
        Some(_) => vm.binary(bytes).map(Value::from),
    }
}
