//! Structured data: databases, archives, XML, and the parsers and containers behind `using`.
//!
//! | Module | Holds |
//! | --- | --- |
//! | `sqlite`, `zip`, `xml` | One library each, behind the Cargo feature of that name |
//! | `parsek`, `semantic_version` | The primitives of the Kinx classes of those names |
//! | `record`, `listing`, `shared` | What they build their objects with |
//! | `failure` | The errors of crates, on their way to becoming exceptions |

#[cfg(any(feature = "sqlite", feature = "zip"))]
mod failure;
#[cfg(any(feature = "xml", feature = "zip"))]
mod listing;
mod parsek;
mod record;
mod semantic_version;
#[cfg(any(feature = "sqlite", feature = "zip"))]
mod shared;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(feature = "xml")]
mod xml;
#[cfg(feature = "zip")]
mod zip;

use std::cell::Cell;

use kinx_runtime::{Value, Vm};

use crate::Part;

/// A global that needs a Cargo feature. Without it, reading the name throws.
macro_rules! optional {
    ($name:literal, $feature:literal, $create:expr) => {
        ($name, {
            #[cfg(feature = $feature)]
            let create = $create;
            #[cfg(not(feature = $feature))]
            let create = |vm: &mut Vm| {
                Err(vm.throw_system(concat!(
                    $name,
                    " needs the Cargo feature `",
                    $feature,
                    "`, which this kinx was built without"
                )))
            };
            create
        })
    };
}

pub const PART: Part = Part {
    globals: &[
        optional!("SQLite", "sqlite", sqlite::create),
        optional!("Database", "sqlite", sqlite::create_database),
        optional!("__sqlite", "sqlite", sqlite::create_primitives),
        optional!("Xml", "xml", xml::create),
        optional!("__xml", "xml", xml::create_primitives),
        optional!("Zip", "zip", zip::create),
        ("__Jit", |vm| vm.export("data/jit", "Jit")),
        ("__parsek", parsek::create_primitives),
        ("__parsekClasses", |vm| vm.module("data/parsek")),
        ("__nextId", |vm| Ok(vm.function("nextId", Value::NULL, next_id))),
        ("__semver", semantic_version::create_primitives),
    ],
    modules: &[
        ("data/database", include_str!("../../kinx/data/database.kx")),
        ("data/jit", include_str!("../../kinx/data/jit.kx")),
        ("data/parsek", include_str!("../../kinx/data/parsek.kx")),
        ("data/xml_writer", include_str!("../../kinx/data/xml_writer.kx")),
    ],
    usings: &[
        ("Jit", "var Jit = __Jit;"),
        ("LinkedList", include_str!("../../kinx/data/linked_list.kx")),
        ("Parsek", include_str!("../../kinx/data/using_parsek.kx")),
        ("SemanticVersion", include_str!("../../kinx/data/semantic_version.kx")),
    ],
};

#[derive(Default)]
struct LastId(Cell<i64>);

/// `__nextId()`: a positive number that it has not given before. Kinx has no test of identity.
fn next_id(vm: &mut Vm) -> i64 {
    let last = vm.state::<LastId>();
    last.0.update(|id| id + 1);
    last.0.get()
}
