//! Source in, IR text out: what the constructs of the language are lowered to.

use kinx_frontend::Options;
use kinx_ir::{LowerOptions, Plan, Printer, Resumable, verify};

const OPTIONS: Options =
    Options { is_global: &|_| false, library_source: &|_| None, is_library: false };

/// Checks the graphs of the functions with these names against a snapshot, and gives their text.
fn lowered(snapshot: &str, names: &[&str], source: &str) -> String {
    let compiled = kinx_frontend::compile("t.kx", source.as_bytes(), &OPTIONS);
    let program = compiled.unwrap_or_else(|errors| panic!("{errors}")).program;
    let plan = Plan::new(&program, LowerOptions::default());
    let mut text = String::new();
    for (id, function) in program.functions.iter() {
        let graph = plan.lower(&program, id);
        assert_eq!(verify(&graph), Ok(()), "{}", function.name);
        if names.iter().any(|name| function.name.contains(name)) {
            text +=
                &format!("\n-- {}\n{}", function.name, Printer::new(&graph, Some(&program)).text());
        }
    }
    insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
        insta::assert_snapshot!(snapshot, format!("{source}\n{text}"));
    });
    text
}

#[test]
fn a_loop_has_parameters_only_for_what_it_assigns() {
    let source =
        "function sum(n) { var total = 0; for (var i = 0; i < n; i++) total += i; return total; }";
    let text = lowered("loop", &["sum"], source);
    let header = text.lines().find(|line| line.starts_with("b1(")).expect("the loop has a header");
    assert_eq!(header.matches('v').count(), 2, "{header}");
}

#[test]
fn only_captured_variables_leave_registers() {
    let source =
        "function counter(step) { var count = step + 1; var next = &() => count++; return next; }";
    let text = lowered("closure", &["counter", "anonymous"], source);
    // The first slot is the parent.
    assert!(text.contains("NewEnv(2)"), "{text}");
}

#[test]
fn finally_is_lowered_once() {
    let source = "function guarded(f, o) { try { if (o) return f(); } finally { o.close(); } }";
    let text = lowered("finally", &["guarded"], source);
    assert_eq!(text.matches("CallMethod(close").count(), 1, "{text}");
}

#[test]
fn a_class_makes_no_closure_for_its_methods() {
    let source = "class Counter(count) { public next() { return ++count; } }";
    let text = lowered("class", &["Counter", "next"], source);
    assert!(text.contains("NewInstance") && !text.contains("Closure"), "{text}");
}

#[test]
fn a_swap_makes_no_array() {
    let source = "function swap(a, b) { [a, b] = [b, a]; return a - b; }";
    let text = lowered("swap", &["swap"], source);
    assert!(text.contains("Sub v2, v1") && !text.contains("NewArray"), "{text}");
}

#[test]
fn a_nested_store_writes_back_a_receiver_that_changed() {
    let source = "function fill(t, v) { t.rows[1] = v; return t; }";
    let text = lowered("place", &["fill"], source);
    assert!(text.contains("Same") && text.contains("SetProperty(rows)"), "{text}");
}

#[test]
fn the_resumable_form_returns_where_the_function_yields() {
    let source = "function count(n) { for (var i = 0; i < n; i++) yield i; }";
    let compiled = kinx_frontend::compile("t.kx", source.as_bytes(), &OPTIONS);
    let program = compiled.unwrap_or_else(|errors| panic!("{errors}")).program;
    let plan = Plan::new(&program, LowerOptions::default());
    let graphs = program.functions.keys().map(|id| plan.lower(&program, id));
    let forms: Vec<_> = graphs.filter_map(|graph| Resumable::of(&graph)).collect();
    let [form] = &forms[..] else { panic!("only `count` yields") };
    assert_eq!(verify(&form.graph), Ok(()));
    assert_eq!(form.slots, Resumable::FIRST_SAVED_SLOT + 2, "`i` and `n` are saved");
    let text = Printer::new(&form.graph, Some(&program)).text();
    insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
        insta::assert_snapshot!("resumable", format!("{source}\n\n{text}"));
    });
}
