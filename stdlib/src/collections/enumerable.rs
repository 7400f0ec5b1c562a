//! `Enumerable`, which is both a module to mix in and a table of pipeline stages.
//!
//! The two halves are separate Kinx sources, so a script parses only the one that it uses.

use kinx_runtime::{Result, TableBuilder, Value, Vm};

/// The other names of methods, the same on arrays and in pipelines.
pub const ALIASES: [(&str, &str); 5] = [
    ("collect", "map"),
    ("collectConcat", "flatMap"),
    ("select", "filter"),
    ("findAll", "filter"),
    ("inject", "reduce"),
];

#[rustfmt::skip]
const STAGES: [&str; 20] = [
    "map", "flatMap", "filter", "reject", "take", "takeWhile", "drop", "dropWhile", "each",
    "print", "println", "sort", "shuffle",
    "reduce", "all", "any", "partition", "sum", "toArray", "printlnAll",
];

pub fn table(vm: &mut Vm) -> Result<Value> {
    let mut table = TableBuilder::new(vm, "Enumerable");
    table.script("extend", "collections/enumerable", "extend");
    for (name, export) in STAGES.map(|name| (name, name)).into_iter().chain(ALIASES) {
        table.script(name, "collections/sequence", export);
    }
    table.script("trace", "collections/sequence", "trace").finish()
}
