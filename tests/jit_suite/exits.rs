//! Leaving compiled code at a guard with the right state, and compiling it again.
//!
//! Each program warms up on one kind of input and then meets another. The statistics show that the
//! guard failed, and the output that nothing was lost or done twice.

use crate::Run;

#[test]
fn an_integer_overflows_into_a_big_one() {
    let run = Run::printing(
        "717897987691852588770249 50",
        "var power = 1, rounds = 0;
        while (rounds < 50) { rounds++; power *= 3; }
        System.print(power, ' ', rounds);",
    );
    assert!(run.exits("overflow") >= 1, "{run:?}");
}

#[test]
fn an_effect_before_the_guard_happens_once() {
    let run = Run::printing(
        "18446744073709551616 101",
        "var log = [];
        function square(n) { log.push(n); return n * n; }
        for (var i = 0; i < 100; i++) square(i);
        var result = square(4294967296);
        System.print(result, ' ', log.length());",
    );
    assert_eq!(run.exits("overflow"), 1, "{run:?}");
}

#[test]
fn an_object_has_another_shape() {
    let run = Run::printing(
        "5007",
        "var total = 0, point = { x: 2, y: 3 };
        function add(p) { total += p.x; total += p.y; }
        for (var i = 0; i < 999; i++) add(point);
        add({ y: 10, z: 0, x: 2 });
        System.print(total);",
    );
    assert_eq!(run.exits("shape"), 1, "{run:?}");
}

#[test]
fn a_function_is_redefined_under_a_running_loop() {
    let run = Run::printing(
        "40060",
        "var step = &() => 1, actions = [];
        function replace() { step = &() => 1000; }
        function sum() {
            var total = 0;
            for (var i = 0; i < 100; i++) {
                // A spread call is never inlined, so the compiled frame stays on the stack.
                actions[i](...[]);
                total += step();
            }
            return total;
        }
        for (var i = 0; i < 100; i++) actions.push(i == 60 ? replace : &() => 0);
        System.print(sum());",
    );
    assert!(run.exits("invalidated") >= 1 && run.stats.recompiled >= 1, "{run:?}");
}

#[test]
fn a_guard_fails_inside_try() {
    let run = Run::printing(
        "5 caught at 2, cleaned 101",
        "var cleaned = 0;
        function divide(a, b) {
            var stage = 1;
            try {
                var sum = a + b;
                stage = 2;
                return a % b + sum;
            } catch (e) {
                return a + ' caught at ' + stage;
            } finally {
                cleaned++;
            }
        }
        for (var i = 0; i < 100; i++) divide(i, 3);
        var result = divide(5, 0);
        System.print(result, ', cleaned ', cleaned);",
    );
    assert_eq!(run.exits("operand"), 1, "{run:?}");
}

#[test]
fn a_throw_reaches_a_handler_that_never_ran() {
    let run = Run::printing(
        "98 failed with 196",
        "function check(n) { if (n == 98) throw RuntimeException('failed'); }
        function attempt(n) {
            var twice = n * 2;
            try { check(...[n]); } catch (e) { System.print(n, ' ', e.what(), ' with ', twice); }
        }
        for (var i = 0; i < 100; i++) attempt(i);",
    );
    assert_eq!(run.exits("exception"), 1, "{run:?}");
}

#[test]
fn a_guard_fails_inside_a_fiber_that_goes_on_yielding() {
    // With no loop outside the fiber, any entry or exit is the fiber's own.
    let source = format!(
        "var powers = new Fiber {{ for (var power = 1; true; power *= 3) yield power; }};
        var total = 0;
        {}
        System.print(total);",
        "total += powers.resume();".repeat(51)
    );
    let run = Run::printing("1076846981537778883155373", &source);
    assert!(run.stats.loop_entries >= 1 && run.exits("overflow") >= 1, "{run:?}");
}

#[test]
fn a_guard_fails_inside_an_inlined_fiber() {
    let run = Run::printing(
        "18446744073709551617 101",
        "var log = [];
        function twice(n) {
            var fiber = new Fiber { log.push(n); yield n * n; return 1; };
            return fiber.resume() + fiber.resume();
        }
        for (var i = 0; i < 100; i++) twice(...[i]);
        var result = twice(4294967296);
        System.print(result, ' ', log.length());",
    );
    assert!(run.exits("overflow") == 1 && run.stats.inlined_calls >= 2, "{run:?}");
}

/// `outer` inlines `middle` and `inner`, whose `result` throws for the argument `bad`. The store in
/// `inner` keeps an exit from simply starting `outer` again.
fn through_inlined_frames(result: &str, good: &str, bad: &str) -> String {
    format!(
        "var calls = 0; function inner(n) {{
            calls++; return {result};
        }}
        function middle(n) {{
            return inner(n) + 1;
        }}
        function outer(n) {{
            return middle(n) * 2;
        }}
        for (var i = 0; i < 100; i++) outer({good});
        try {{ outer({bad}); }} catch (e) {{ e.printStackTrace(); }}"
    )
}

const TRACE: &str = "Stack Trace Information:
        at function inner(t.kx:2)
        at function middle(t.kx:5)
        at function outer(t.kx:8)
        at <main-block>(t.kx:11)";

#[test]
fn an_exit_rebuilds_inlined_frames_for_a_stack_trace() {
    let run = Run::printing(TRACE, &through_inlined_frames("100 % n", "i + 1", "0"));
    assert!(run.stats.inlined_calls >= 2 && run.exits("operand") == 1, "{run:?}");
}

#[test]
fn a_stack_trace_lists_inlined_frames_without_an_exit() {
    let run = Run::printing(TRACE, &through_inlined_frames("JSON.parse(n)", "'1'", "'['"));
    assert!(run.stats.inlined_calls >= 2, "{run:?}");
    assert!(run.stats.exits.keys().all(|&reason| reason == "loop-end"), "{run:?}");
}

#[test]
fn inlined_frames_finish_their_work_after_an_exit() {
    let run = Run::printing(
        "1019.5 101",
        "var calls = 0;
        function inner(n) { calls++; return n + 1; }
        function middle(n, kept) { return inner(n) * 3 + kept; }
        function outer(n) { var kept = 1000; return middle(n, 15) + kept; }
        for (var i = 0; i < 100; i++) outer(i);
        var result = outer(0.5);
        System.print(result, ' ', calls);",
    );
    assert!(run.stats.inlined_calls >= 2 && run.exits("type") == 1, "{run:?}");
}

#[test]
fn virtual_objects_are_rebuilt_with_their_identity() {
    let source = "
        var calls = 0;
        function subject(n, factor) {
            var point = { x: n, y: 0.5 };
            var pair = [point, point];
            point.x += 1;
            calls++;
            if (factor == 0) {
                pair[0].y = 7;
                return [point.x, point.y, pair[1].y, pair.length()].join(' ');
            }
            return point.x * factor;
        }
        for (var i = 0; i < 100; i++) subject(i, 2);
        System.print(subject(41, 0));";
    let graph = crate::listing::last_graph(source, None);
    assert!(!graph.contains("Allocate") && graph.contains("={"), "{graph}");
    let run = Run::printing("42 7 7 2", source);
    assert_eq!(run.exits("unreached"), 1, "{run:?}");
}

#[test]
fn code_that_keeps_exiting_is_replaced_by_code_that_does_not() {
    let run = Run::printing(
        "1000.5",
        "function next(n) { return n + 1; }
        var value = 0;
        for (var i = 0; i < 100; i++) next(...[i]);
        value = 0.5;
        for (var i = 0; i < 1000; i++) value = next(...[value]);
        System.print(value);",
    );
    assert!(run.stats.recompiled >= 1, "{run:?}");
    assert!((1..50).contains(&run.exits("type")), "{run:?}");
}

#[test]
fn a_site_that_meets_ever_more_shapes_settles() {
    let run = Run::printing(
        "597000",
        "function read(object) { return object.value; }
        var total = 0;
        for (var kind = 0; kind < 200; kind++) {
            var object = ('return { k' + kind + ': 0, value: ' + kind + ' };').eval();
            for (var i = 0; i < 30; i++) total += read(...[object]);
        }
        System.print(total);",
    );
    assert!(run.exits("shape") >= 1 && (1..30).contains(&run.stats.recompiled), "{run:?}");
}
