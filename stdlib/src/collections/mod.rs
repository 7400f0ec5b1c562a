//! Strings, arrays, Binaries, patterns, and everything that can be walked.
//!
//! | Module | Holds |
//! | --- | --- |
//! | `string`, `search`, `characters`, `string_buffer` | The String table |
//! | `array`, `properties`, `order` | The Array table, which every object uses |
//! | `binary` | The Binary table |
//! | `span` | How a start and a length select part of any of the three |
//! | `regex` | Regex and `=~` |
//! | `enumerable` | The tables in front of Range, Enumerable and Functional, which are Kinx |

mod array;
mod binary;
mod characters;
mod enumerable;
mod order;
mod properties;
mod regex;
mod search;
mod span;
mod string;
mod string_buffer;

use kinx_runtime::{Obj, Result, Str, Symbol, TableBuilder, Value, Vm};

pub use self::regex::match_here;
use crate::Part;

macro_rules! modules {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../kinx/", $name, ".kx")))),*]
    };
}

pub const PART: Part = Part {
    globals: &[
        ("String", string::table),
        ("Array", array::table),
        ("Binary", binary::table),
        ("Regex", regex::table),
        ("Range", |vm| vm.export("collections/range", "Range")),
        ("Enumerable", enumerable::table),
        ("Enumerator", |vm| vm.export("collections/enumerator", "Enumerator")),
        ("Functional", |vm| vm.export("collections/functional", "functional")),
        ("Colorize", |vm| vm.export("collections/colorize", "Colorize")),
        ("__match", |vm| Ok(vm.function("=~", Value::NULL, regex::match_operator))),
        ("__enumerator", |vm| vm.export("collections/enumerable", "open")),
        ("__collections", primitives),
    ],
    modules: modules! {
        "collections/array" "collections/array_each" "collections/array_queries"
        "collections/binary" "collections/colorize" "collections/colours" "collections/enumerable"
        "collections/enumerator" "collections/functional" "collections/lazy"
        "collections/range" "collections/range_any" "collections/range_index"
        "collections/sequence" "collections/sort" "collections/string" "collections/walks"
    },
    usings: &[],
};

/// `__collections`: what the Kinx sources need from Rust, and from each other without loading it.
fn primitives(vm: &mut Vm) -> Result<Value> {
    let mut table = TableBuilder::new(vm, "");
    for name in ["map", "filter", "reject", "reduce", "println", "toArray", "sum", "all", "any"] {
        table.script(name, "collections/walks", name);
    }
    table
        .function("checkCallable", check_callable)
        .function("checkLength", check_length)
        .function("reserved", reserved)
        .function("send", send)
        .function("characterAt", characters::character_at)
        .function("sortAlike", order::sort_alike)
        .function("sortBytes", order::sort_bytes)
        .script("lazy", "collections/lazy", "lazy")
        .script("cursorOf", "collections/enumerator", "cursorOf")
        .script("successors", "collections/range_any", "successors")
        .script("isBetween", "collections/range_any", "isBetween")
        .script("rangeIndex", "collections/range_index", "index")
        .script("sequenceOf", "collections/sequence", "sequenceOf")
        .finish()
}

/// Throws unless `callback`, which was given to `method`, can be called.
fn check_callable(vm: &mut Vm, method: Str, callback: Value) -> Result<()> {
    let overload = callback.as_object().and_then(|object| vm.own_method(object, Symbol::CALL));
    if callback.is_function() || overload.is_some() {
        return Ok(());
    }
    Err(vm.throw_system(wrong_type(&method.to_string_lossy(), "a function", callback)))
}

/// The message for an argument that `method` cannot take.
fn wrong_type(method: &str, wanted: &str, given: Value) -> String {
    format!("{method} needs {wanted}, but was given {}", given.type_name())
}

/// Throws if no array could have `length` elements.
fn check_length(vm: &mut Vm, length: Value) -> Result<()> {
    let length = length.unpack().to_double().unwrap_or(0.0) as usize;
    vm.check_size(length.saturating_mul(size_of::<Value>()))
}

/// An empty array with room for `capacity` elements.
fn reserved(vm: &mut Vm, capacity: i64) -> Result<Obj> {
    let capacity = usize::try_from(capacity).unwrap_or(0);
    if capacity > kinx_runtime::Object::MAX_INLINE_LIST {
        let array = vm.array();
        return array.reserve(vm, capacity).map(|()| array);
    }
    let array = vm.short_array(std::iter::repeat_n(Value::NULL, capacity));
    array.truncate(0);
    Ok(array)
}

/// `receiver.name(...arguments)`, for a name that a script spelt after `Functional.`
fn send(vm: &mut Vm, receiver: Value, name: Str, arguments: Obj) -> Result<Value> {
    let name = vm.symbol(&*name);
    vm.call_method(receiver, name, arguments.items())
}
