//! Telling a user what the JIT does, in the script's own terms.

use std::io::Write;

use kinx_interp::Script;
use kinx_ir::{Graph, Printer, Rep};
use kinx_runtime::Value;

use crate::build::Request;
use crate::codegen::Machine;
use crate::compiled::Place;

/// `fib`, or `the loop at fib.kx:3 in main`.
pub fn subject(request: Request) -> String {
    let name = request.function.name();
    match request.header {
        Some(block) => format!(
            "the loop at {} in {name}",
            Place { function: Some(request.function), block, ..Place::none() }
        ),
        None => name.into_owned(),
    }
}

pub fn is_library(request: Request) -> bool {
    Script::of(&request.function).is_some_and(Script::is_library)
}

/// What to call each constant cell of a graph. Later stages run where the heap is out of reach.
pub fn constant_names(graph: &Graph) -> Vec<(u64, String)> {
    let words = graph
        .insts
        .keys()
        .filter(|&value| graph[value].rep == Rep::Tagged)
        .filter_map(|value| graph.bits_of(value));
    let name = |bits| {
        // SAFETY: building keeps every constant word alive, and 0 is left out.
        let value = unsafe { Value::from_bits(bits) };
        (bits, format!("{value:?}"))
    };
    words.filter(|&bits| bits != 0).map(name).collect()
}

pub fn graph_text(graph: &Graph, names: &[(u64, String)]) -> String {
    let constant = |bits: u64, rep| match rep {
        Rep::Tagged if bits == 0 => Some("<thrown>".into()),
        Rep::Tagged => {
            names.iter().find(|name| name.0 == bits).map(|name| name.1.clone()).or_else(|| {
                kinx_ir::word::decode(bits).map(|(raw, rep)| {
                    if rep == Rep::Int {
                        format!("#{}", raw as i64)
                    } else {
                        format!("#{:?}", f64::from_bits(raw))
                    }
                })
            })
        }
        _ => None,
    };
    Printer { constant: &constant, ..Printer::new(graph, None) }.text()
}

/// Adds a line to the file in which Linux's `perf` looks for the names of generated code.
pub fn list_for_perf(machine: &Machine, name: &str) {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    let file = std::fs::File::options().create(true).append(true).open(path);
    // A profile without names is no reason to stop the script.
    let _ = file.and_then(|mut file| {
        writeln!(file, "{:x} {:x} kinx:{}", machine.start, machine.size, name.replace('\n', " "))
    });
}
