//! The IR of a function as text that is the same in every run.

use fancy_regex::{Captures, Regex};

use crate::{Run, options};

/// The optimized graph of the function `subject`, as `source` last compiled it whole.
pub fn last_graph(source: &str, disabled_pass: Option<&str>) -> String {
    let mut options = options();
    options.dump("final").dump_filter("subject");
    if let Some(pass) = disabled_pass {
        assert!(kinx::Options::pass_names().any(|name| name == pass), "there is no pass {pass}");
        options.disable_pass(pass);
    }
    let dumps = Run::new(&options, source).output;
    let (_, graph) = dumps.rsplit_once("== subject: final ==\n").expect("subject is compiled");
    stable(graph.split("\n\n").next().unwrap_or(graph))
}

fn replace(text: &str, pattern: &str, with: impl FnMut(&Captures<'_, str>) -> String) -> String {
    Regex::new(pattern).unwrap().replace_all(text, with).into_owned()
}

/// Masks addresses and shapes, and numbers values and blocks in the order that they appear.
fn stable(graph: &str) -> String {
    let shape_tests =
        r"(?s)(?<head>(?<shape>v\d+): Int = Load\(Shape[^\n]*\n[^\n]*Compare\(Eq\) \k<shape>, )\d+";
    let mut text = replace(graph, shape_tests, |found| format!("{}<shape>", &found["head"]));
    text =
        replace(&text, r"(Allocate\(\S+\) |=\{)\d+, \d+", |found| format!("{}<header>", &found[1]));
    text = replace(&text, r"(Store\(Shape\S+ )\d+", |found| format!("{}<shape>", &found[1]));
    text = replace(&text, r"Property\(\d+\)", |_| "Property".into());
    text = replace(&text, r"\b(\d{10,}|0x[0-9a-f]+)\b", |_| "<address>".into());
    for prefix in ["v", "b"] {
        let mut seen = Vec::new();
        text = replace(&text, &format!(r"\b{prefix}\d+\b"), |found| {
            let name = found[0].to_owned();
            let number = seen.iter().position(|known| *known == name).unwrap_or_else(|| {
                seen.push(name);
                seen.len() - 1
            });
            format!("{prefix}{number}")
        });
    }
    text
}
