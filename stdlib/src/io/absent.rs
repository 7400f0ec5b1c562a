//! The parts of Kinx 1.1's library that kinx does not have. Using one says so.

use kinx_runtime::{Result, Str, TableBuilder, This, Value, Vm};

fn refuse(vm: &mut Vm, name: Str) -> Result<()> {
    let name = name.to_string_lossy();
    Err(vm.throw_system(format!("{name} is a part of Kinx 1.1 that kinx does not have")))
}

/// `__absent(name)`, which throws.
pub fn primitive(vm: &mut Vm) -> Result<Value> {
    Ok(vm.function("absent", Value::NULL, refuse))
}

/// An object that throws when it is called, follows `new`, or has any method called.
pub fn stand_in(vm: &mut Vm, name: &'static str) -> Result<Value> {
    let text = vm.string(name)?.into();
    let refusal = vm.function(name, text, |vm: &mut Vm, This(name): This<Str>| refuse(vm, name));
    let mut table = TableBuilder::new(vm, name);
    table.constant("create", refusal).constant("()", refusal).constant("methodMissing", refusal);
    table.finish()
}

/// The text for the `using` of an absent library. It declares the library's names, so that the
/// program gets as far as the explanation.
macro_rules! absent_using {
    ($path:literal, $names:literal) => {
        ($path, concat!("var ", $names, "; __absent('", $path, "');"))
    };
}

pub(super) use absent_using;
