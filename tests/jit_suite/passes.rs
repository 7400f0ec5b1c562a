//! What each optimization does. A snapshot shows the final graph without the pass and with it, and
//! a count says what must have gone.

use crate::listing::last_graph;

/// The final graphs of one function.
struct Graphs {
    without: String,
    with: String,
}

impl Graphs {
    /// Makes the function `subject` of `source` hot. Its `arguments` may use the counter `i`.
    fn of(pass: &str, source: &str, arguments: &str) -> Graphs {
        // A spread call is not inlined, so `subject` stays a function of its own.
        let program = format!("{source}\nfor (var i = 0; i < 100; i++) subject(...[{arguments}]);");
        let (without, with) = (last_graph(&program, Some(pass)), last_graph(&program, None));
        let text = format!("{source}\n\n-- without {pass}\n{without}\n\n-- with {pass}\n{with}");
        insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
            insta::assert_snapshot!(pass, text);
        });
        Graphs { without, with }
    }

    /// How often `text` appears without the pass, and with it.
    fn count(&self, text: &str) -> (usize, usize) {
        (self.without.matches(text).count(), self.with.matches(text).count())
    }

    /// The same, from the header of the loop to the jump back to it.
    fn count_in_loop(&self, text: &str) -> (usize, usize) {
        (loop_of(&self.without).matches(text).count(), loop_of(&self.with).matches(text).count())
    }
}

/// The text from the first block that a later one jumps back to, up to the last such jump.
fn loop_of(graph: &str) -> &str {
    let body = graph.match_indices("\nb").find_map(|(start, _)| {
        let rest = &graph[start + 1..];
        let (header, _) = rest.split_once('(').filter(|(name, _)| !name.contains(':'))?;
        Some(&rest[..rest.rfind(&format!(" {header}("))?])
    });
    body.expect("the graph has a loop")
}

#[test]
fn simplify_computes_and_checks_each_thing_once() {
    let graphs = Graphs::of("simplify", "function subject(a, b) { return a * b + a * b; }", "i, 3");
    assert_eq!(graphs.count("(Mul)"), (2, 1));
    assert_eq!(graphs.count("Narrow"), (4, 2));
}

#[test]
fn control_flow_turns_a_branch_to_an_exit_into_a_guard() {
    let source = "function subject(flag, n) { return flag ? n : 0; }";
    let graphs = Graphs::of("control-flow", source, "i % 2, i");
    assert_eq!(graphs.count("Exit(Type)"), (1, 0));
    assert_eq!(graphs.count("Guard(Type)"), (0, 1));
    assert_eq!(graphs.count("Branch"), (2, 1));
}

#[test]
fn loads_reuses_what_was_stored_or_read() {
    let source = "function subject(p, n) { p.x = n; return p.x + p.y + p.y; }";
    let graphs = Graphs::of("loads", source, "{ x: 1, y: 2 }, i");
    assert_eq!(graphs.count("Load(Property"), (3, 1));
}

#[test]
fn escape_removes_an_instance_that_stays_inside() {
    let source = "class Size(w, h) { public area() { return w * h; } }
function subject(n) { return new Size(n, 2).area(); }";
    let graphs = Graphs::of("escape", source, "i");
    assert_eq!(graphs.count("Allocate"), (1, 0));
}

#[test]
fn representation_keeps_loop_variables_unboxed() {
    let source =
        "function subject(n) { var x = 0.5; for (var k = 0; k < n; k++) x *= 1.5; return x; }";
    let graphs = Graphs::of("representation", source, "3");
    assert_eq!(graphs.count_in_loop("Double = Narrow"), (1, 0));
}

#[test]
fn ranges_drops_the_bounds_and_overflow_checks_of_a_counted_loop() {
    let source = "function subject(list) {
    var last;
    for (var k = 0; k < list.length(); k++) last = list[k];
    return last;
}";
    let graphs = Graphs::of("ranges", source, "[1, 2, 3]");
    assert_eq!(graphs.count_in_loop("Guard(Bounds)"), (1, 0));
    assert_eq!(graphs.count_in_loop("Checked(Add)"), (1, 0));
}

#[test]
fn rotate_leaves_one_branch_in_a_round() {
    let source =
        "function subject(n) { var x = 0.5; for (var k = 0; k < n; k++) x *= 1.5; return x; }";
    let graphs = Graphs::of("rotate", source, "3");
    assert_eq!(graphs.count_in_loop("Jump"), (1, 0));
    assert_eq!(graphs.count_in_loop("Branch"), (1, 1));
}

#[test]
fn dead_code_removes_what_nothing_uses() {
    let source = "function subject(x) { var unused = x * 1.5; return x; }";
    let graphs = Graphs::of("dead-code", source, "0.5");
    assert_eq!(graphs.count("Float(Mul)"), (1, 0));
}

#[test]
fn inlining_replaces_a_call_with_its_body() {
    let source = "function square(n) { return n * n; }
function subject(n) { return square(n) + 1; }";
    let graphs = Graphs::of("inline", source, "i");
    assert_eq!(graphs.count("= Call"), (1, 0));
    assert_eq!(graphs.count("(Mul)"), (0, 1));
}

#[test]
fn peeling_takes_invariant_checks_and_loads_out_of_a_loop() {
    let source = "function subject(p, n) {
    var total = 0;
    for (var k = 0; k < n; k++) total += p.x;
    return total;
}";
    let graphs = Graphs::of("peel", source, "{ x: 1 }, 3");
    assert_eq!(graphs.count_in_loop("Guard(Shape)"), (1, 0));
    assert_eq!(graphs.count_in_loop("Load(Property"), (1, 0));
}

#[test]
fn a_fiber_that_is_made_and_used_up_is_never_allocated() {
    let program = "function subject(n) {
            var fiber = new Fiber { yield n + 1; return n * 2; };
            return fiber.resume() + fiber.resume();
        }
        for (var i = 0; i < 100; i++) subject(...[i]);";
    let (called, inlined) = (last_graph(program, Some("inline")), last_graph(program, None));
    assert!(called.contains("Allocate") && called.contains("Call"), "{called}");
    assert!(!inlined.contains("Allocate") && !inlined.contains("Call"), "{inlined}");
}
