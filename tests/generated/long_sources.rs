//! Flat code of any length just works. Nested code works up to the limit and is an error past it.

use libtest_mimic::Trial;

use crate::runner::Script;

const HEADER: &str = "// ulimit: -v 2000000\n// no gc-stress\nvar one = $$.length();\n";

fn each(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

fn trial(name: &str, code: &str) -> Trial {
    Script::new("long.kx", [HEADER, code].concat()).into_trial(format!("tests/limits/{name}"))
}

/// A test that runs `setup` and then prints `value`.
fn gives(name: &str, setup: &str, value: &str, expected: impl ToString) -> Trial {
    trial(name, &format!("{setup}\nSystem.println({value});\n// expect: {}", expected.to_string()))
}

pub fn flat() -> impl Iterator<Item = Trial> {
    let sum = " + one".repeat(20_000);
    let variables = each(70_000, |n| format!("var v{n} = one + {n};\n"));
    let names = each(70_000, |n| format!(" + v{n}"));
    let else_ifs = each(5000, |n| format!("if (x == {n}) y = {}; else ", n * 2));
    let whens = each(5000, |n| format!("when {n}: {}\n", n * 2));
    let cases = each(5000, |n| format!("case {n}: return {};\n", n * 2));
    let parameters = each(1000, |n| format!("p{n}, "));
    let numbers = |count| each(count, |n| format!("{n}, "));
    let keys = each(50_000, |n| format!("k{n}: {n}, "));
    let functions = each(5000, |n| format!("function f{}() {{ return f{n}() + 1; }}\n", n + 1));
    let members = each(2000, |n| format!("var v{n} = {n}; public m{n}() {{ return v{n}; }}\n"));
    let loops = "for (var i in 1..2) try { x += i; } finally { x++; }\n".repeat(2000);
    let rows = [
        ("sum", String::new(), format!("0{sum}"), 20_000),
        ("native_sum", format!("native f(one) {{ return 0{sum}; }}"), "f(1)".into(), 20_000),
        ("conjunction", String::new(), format!("{}7", "one && ".repeat(20_000)), 7),
        (
            "interpolation",
            String::new(),
            format!("'{}'.length()", "%{one}-".repeat(20_000)),
            40_000,
        ),
        ("string", String::new(), format!("'{}'.length()", "a".repeat(1 << 20)), 1 << 20),
        ("array", format!("var a = [{}];", numbers(200_000)), "a[-1]".into(), 199_999),
        ("binary", format!("var b = <{}7>;", numbers(200_000)), "b.length()".into(), 200_001),
        ("object", format!("var o = {{ {keys} }};"), "o.k49999".into(), 49_999),
        ("variables", variables.clone(), format!("0{names}"), 2_450_035_000),
        ("captured", variables, format!("(&() => 0{names})()"), 2_450_035_000),
        ("else_if", format!("var x = 4998 + one, y; {else_ifs};"), "y".into(), 9998),
        ("case_when", format!("var y = case 4998 + one {whens};"), "y".into(), 9998),
        ("switch", format!("function f(x) {{ switch (x) {{ {cases} }} }}"), "f(4999)".into(), 9998),
        (
            "parameters",
            format!("function f({parameters} last) {{ return p999 + last; }}"),
            format!("f({} 1)", numbers(1000)),
            1000,
        ),
        ("functions", format!("function f0() {{}}\n{functions}"), "f5000()".into(), 5000),
        ("members", format!("class C {{ {members} }}"), "new C().m1999()".into(), 1999),
        ("loops", format!("var x = 0; {loops}"), "x".into(), 10_000_u64),
    ];
    rows.into_iter().map(|(name, setup, value, expected)| {
        gives(&format!("flat/{name}"), &setup, &value, expected)
    })
}

pub fn nested() -> impl Iterator<Item = Trial> {
    const TOO_DEEP: &str = "\n// exit: 1\n// expect error: \
        Error: The code is nested more than 2000 levels deep near the <long.kx>:4";
    // A name, what stands before and after the middle, and how often that fits within the limit.
    let expressions = [
        ("parentheses", "(", ")", 1990),
        ("negation", "- ", "", 1990),
        ("conditional", "!one ? 0 : ", "", 1990),
        ("array", "[", "][0]", 990),
        ("object", "{ k: ", "}.k", 990),
        ("call", "Math.max(0, ", ")", 990),
        ("lambda", "(&() => ", ")()", 660),
    ];
    let statements = [
        ("block", "{", "}", 1990),
        ("if", "if (one) ", "", 1990),
        ("loop", "do ", " while (!one);", 1990),
        ("finally", "try {", "} finally { one; }", 1990),
    ];
    let expressions = expressions.map(|row| (row, "x = ", "one", ";"));
    let statements = statements.map(|row| (row, "", "x = one;", ""));
    expressions.into_iter().chain(statements).flat_map(|(row, start, middle, end)| {
        let (name, open, close, depth) = row;
        let code = |n| format!("var x; {start}{}{middle}{}{end}", open.repeat(n), close.repeat(n));
        [
            gives(&format!("nested/{name}"), &code(depth), "x", 1),
            trial(&format!("too_deep/{name}"), &(code(100_000) + TOO_DEEP)),
        ]
    })
}
