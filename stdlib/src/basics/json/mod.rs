//! `JSON.parse` and `JSON.stringify`.
//!
//! Both work straight between bytes and script values, with no tree in between. No crate reads the
//! dialect that Kinx accepts: bare words, a trailing comma, and bytes that are not UTF-8.

mod layouts;
mod parse;
mod write;

use kinx_runtime::{Result, Str, TableBuilder, Value, Vm};

pub use write::{write_json, write_object_as_printed};

/// How deeply arrays and objects may nest, in either direction.
const MAX_DEPTH: u32 = 10_000;

pub fn table(vm: &mut Vm) -> Result<Value> {
    TableBuilder::new(vm, "JSON")
        .function("parse", parse::parse)
        .function("stringify", stringify)
        .finish()
}

/// `JSON.stringify(value, indent)`
fn stringify(vm: &mut Vm, value: Value, indent: Value) -> Result<Str> {
    let indent = vm.is_true(indent);
    vm.build_string(|vm, out| write_json(vm, out, value, indent))
}
