//! The Kinx library. Internal to the `kinx` crate, with no stable API.
//!
//! Nothing here runs until a script names it. Functions that take a callback are written in Kinx,
//! under `kinx/`, so that the JIT can inline the callback; the others are Rust.
//!
//! | Module | Holds |
//! | --- | --- |
//! | `basics` | System, numbers and Math, values as text, formats, JSON, fibers, exceptions |
//! | `collections` | String, Array, Binary, Regex, Range and the enumerables, colours |
//! | `io` | Files, processes, threads, dates, encodings, the network |
//! | `data` | SQLite, Zip, XML, and the parsers and containers behind `using` |
//! | `class` | Classes written in Rust |

mod basics;
mod class;
mod collections;
mod data;
mod io;

use kinx_runtime::{Library, Result, Str, Value, Vm};

pub use self::basics::write_printed;
pub use self::io::{join_isolates, rescue_files, traps_signal};

/// Makes the value of a global name.
type Create = fn(&mut Vm) -> Result<Value>;

/// What one part of the library offers. A global whose name starts with `__` is a primitive that
/// only the library's own Kinx sources can see.
struct Part {
    globals: &'static [(&'static str, Create)],
    /// The sources of [`Vm::module`], by name.
    modules: &'static [(&'static str, &'static str)],
    /// What `using` can paste, by path.
    usings: &'static [(&'static str, &'static str)],
}

const PARTS: [Part; 4] = [basics::PART, collections::PART, io::PART, data::PART];

fn find<T: Copy>(list: fn(&Part) -> &'static [(&'static str, T)], name: &[u8]) -> Option<T> {
    PARTS.iter().flat_map(list).find(|entry| entry.0.as_bytes() == name).map(|entry| entry.1)
}

/// The standard library.
pub struct Stdlib;

impl Stdlib {
    /// The global names that scripts can use.
    pub fn global_names() -> impl Iterator<Item = &'static str> {
        let names = PARTS.into_iter().flat_map(|part| part.globals).map(|entry| entry.0);
        names.filter(|name| !name.starts_with("__"))
    }
}

impl Library for Stdlib {
    fn has_global(&self, name: &[u8]) -> bool {
        find(|part| part.globals, name).is_some()
    }

    fn create_global(&self, vm: &mut Vm, name: &[u8]) -> Result<Value> {
        find(|part| part.globals, name).map_or(Ok(Value::NULL), |create| create(vm))
    }

    fn using_source(&self, path: &str) -> Option<&'static str> {
        find(|part| part.usings, path.as_bytes())
    }

    fn module_source(&self, name: &str) -> Option<&'static str> {
        find(|part| part.modules, name.as_bytes())
    }

    fn format(&self, vm: &mut Vm, template: Str, value: Value) -> Result<Value> {
        basics::start_format(vm, template, value)
    }
}
