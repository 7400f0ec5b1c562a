//! Telling a user what the JIT does, in the script's own terms.

use std::io::Write;

use kinx_interp::{Script, Site};
use kinx_ir::{ExitReason, Graph, Printer, Rep};
use kinx_runtime::{Function, Gc, Value};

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

/// Why code exited at `place`, with the variables concerned if the operation has any.
pub fn cause(reason: ExitReason, place: Place) -> String {
    let names =
        place.site.zip(place.function).and_then(|(site, function)| variables_at(site, &function));
    let (result, operands) = names.unwrap_or_default();
    let receiver = operands.first().cloned().flatten();
    let mut named: Vec<_> = operands.into_iter().flatten().collect();
    named.dedup();
    let named = (!named.is_empty()).then(|| named.join(" or "));
    let text = match reason {
        ExitReason::Overflow => result.map(|name| format!("{name} became a big integer")),
        ExitReason::Type => named.map(|names| format!("{names} had a type not seen here before")),
        ExitReason::Shape => {
            receiver.map(|name| format!("{name} had a shape not seen here before"))
        }
        ExitReason::Bounds => receiver
            .map(|name| format!("an index, or the loop's limit, was out of range for {name}")),
        _ => None,
    };
    text.unwrap_or_else(|| reason.cause().into())
}

/// The quoted names of the site's result and of its operands.
fn variables_at(
    site: &Site,
    function: &Gc<Function>,
) -> Option<(Option<String>, Vec<Option<String>>)> {
    let script = Script::of(function)?;
    let (program, code) = (script.program(), script.code()?);
    let (graph, value) = (&code.lowered.graph, code.value_of(site)?);
    let name = |value| {
        let name = program.variables[graph.variables[value]?].name;
        Some(format!("`{}`", String::from_utf8_lossy(&program.names[name])))
    };
    Some((name(value), graph[value].args.iter().copied().map(name).collect()))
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
