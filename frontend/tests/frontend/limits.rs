//! Long flat code compiles without deep recursion, and deep code is an error, never a crash.

use crate::{OPTIONS, errors};

fn with_stack(megabytes: usize, test: fn()) {
    std::thread::Builder::new().stack_size(megabytes << 20).spawn(test).unwrap().join().unwrap();
}

fn dump(source: &str) -> Result<String, String> {
    let result = kinx_frontend::dump_ast("t.kx", source.as_bytes(), &OPTIONS);
    result.map_err(|errors| errors.to_string())
}

fn numbered(count: usize, each: impl Fn(usize) -> String) -> String {
    (0..count).map(each).collect()
}

#[test]
fn flat_code_needs_little_stack() {
    with_stack(1, || {
        for source in [
            format!("x = 1{};", " + x * 2 - 1".repeat(20_000)),
            format!("x = 1{};", " && x".repeat(20_000)),
            format!("native f(x) {{ return 1{}; }}", " + x + 0.5".repeat(20_000)),
            format!("if (x = 0) x;{}", " else if (x) { x; }".repeat(20_000)),
            format!("x = [{}];", "1, ".repeat(200_000)),
            format!("x = {};", "'a' '%{x}' ".repeat(20_000)),
            format!("case 1 when 0{}: 1;", " | 1".repeat(20_000)),
            format!("switch (1) {{ {} }}", numbered(20_000, |n| format!("when {n}: {{ x = 1; }}"))),
            numbered(70_000, |n| format!("var v{n} = {n};")),
        ] {
            assert_eq!(dump(&source).err(), None, "{}", &source[..30]);
        }
    });
}

#[test]
fn nesting_is_bounded() {
    with_stack(32, || {
        for (open, close, levels) in [
            ("(", ")", 1),
            ("[", "]", 1),
            ("{ k: ", "}", 1),
            ("x(", ")", 1),
            ("!", "", 1),
            ("x = ", "", 1),
            ("x ? 1 : ", "", 1),
            ("&() => ", "", 1),
            ("'%{", "}'", 1),
            ("", ".p", 1),
            ("", "()", 1),
            ("", " |> x", 1),
            ("2 ** ", "", 1),
            ("function() { return ", "; }", 2),
            ("(case 1 when 1: ", ")", 1),
        ] {
            check_depths(levels, |n| format!("var x; x = {}x{};", open.repeat(n), close.repeat(n)));
        }
        for (open, close) in [
            ("{", "}"),
            ("if (1) ", ""),
            ("while (1) {", "}"),
            ("L: ", ""),
            ("class C {", "}"),
            ("native f() {", "}"),
            ("try {", "} catch {}"),
            ("switch (1) { case 1: ", "}"),
        ] {
            let levels = if open == "L: " { 2 } else { 1 };
            check_depths(levels, |n| format!("{}1;{}", open.repeat(n), close.repeat(n)));
        }
        check_depths(1, |n| format!("{}x{} = 1;", "[".repeat(n), "]".repeat(n)));
        check_depths(1, |n| format!("x{} = 1;", ".p".repeat(n)));
    });
}

/// `source(n)` nests `n` constructs, each of which is that many `levels` deep.
fn check_depths(levels: usize, source: impl Fn(usize) -> String) {
    assert_eq!(dump(&source(1990 / levels)).err(), None, "{}", source(2));
    let message = "Error: The code is nested more than 2000 levels deep near the <t.kx>:1\n";
    assert_eq!(errors(source(2001)), message, "{}", source(2));
    assert_eq!(errors(source(50_000)), message, "{}", source(2));
}

#[test]
fn damaged_source_never_panics() {
    let source = "class A(x: int) : System(<1, 0x1p2>) { public +({ k: [a, ...r] }) { return \
        case @y when 1.. | ^x if (a) { '%{%-(b)}\\u{41}'; } else: /r/; } } native f(d: dbl[]) { \
        [d[0], e] = [_1[1]++, -2]; switch (e) { when 1: do { case 2: } while (0); } }\n#line 3\n";
    assert_eq!(errors(source), "");
    for start in 0..source.len() {
        for length in [1, 2, 5, source.len()] {
            let end = source.len().min(start + length);
            let damaged = [&source[..start], &source[end..]].concat();
            if let Err(message) = dump(&damaged) {
                assert!(message.starts_with("Error: "), "{damaged}");
            }
        }
    }
}
