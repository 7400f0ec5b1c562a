//! What the resolver makes of sugar, and what it tells lowering about variables.

use insta::assert_snapshot;
use kinx_frontend::tree::FunctionKind;

use crate::outline::outline;
use crate::{program, table};

fn outlines(sources: &str) -> String {
    table(sources, |line| outline(&program(line)))
}

#[test]
fn sugar() {
    assert_snapshot!(outlines(
        r#"var f, x; x |> f; x |> f.m; f["m"](x); new f(x); new f;
        var f, g; f <+ g;
        x = [.size, .isNull];
        x = "a%{x}b" "c"; x.y += 1; x ??= 2;
        $env.A += $pwd; $stdout = $env[$$];
        function f(a) { return [_, _3, { => _ }, _, System.arguments()]; }
        function f([a], ...r) { return _3; }
        enum { A = 4, B } x = case 1 when B || null: 1 when [_, y, ...z] if (y): 2 when .m { };
        namespace Net { namespace In { class C {} } }
        try {} catch (e) { throw; }"#
    ));
}

#[test]
fn classes() {
    assert_snapshot!(outlines(
        "module M { public m() { @x = 1; } } class A { mixin M; }
        class A {} class B(p) : A(p) { private initialize() { super.go(@y, this.z, @y); } }"
    ));
}

#[test]
fn switches() {
    assert_snapshot!(outlines(
        "switch (1) { when -1: when 2: fallthrough; case 'a': default: break; }
        var n; switch (n) { when 0: while (n) { n--; case 1: n++; } }"
    ));
}

#[test]
fn native_functions() {
    assert_snapshot!(outlines(
        "native f(a, b: dbl) { var c = a / 2; c = c * b; return -c; }
        var k = 0.5, n; native f(): dbl { n++; return _1.sqrt() + k; }
        native f(a: dbl[], o: obj) { a[0] += o[1]; a[1]++; return a.length(); }
        native f(a: int[]) { [a[0], x] = [1.5, 2.5]; var r: bin; }
        native f(a: big, g: native): big { return a / g(1) + f(a, g); }"
    ));
}

#[test]
fn facts_about_variables() {
    let facts = |line: &str| {
        let program = program(line);
        let named = program.variables.values().filter(|each| !program.names[each.name].is_empty());
        let lines = named.map(|each| {
            let (name, function) = (program.names[each.name].escape_ascii(), each.function);
            let captured = if each.captured { " captured" } else { "" };
            let holds = function.map(|id| format!(" holds {id}")).unwrap_or_default();
            format!("{name} of {}: assigned {}{captured}{holds}\n", each.owner, each.assignments)
        });
        lines.collect()
    };
    assert_snapshot!(table(
        "function f(p) { return f; } var g = &() => 1; const h = function() {};
        var f; function f() {} var g = &() => 1; g = 2; function h() {} h.x = 1;
        switch (1) { case 1: function f() {} { function g() {} } }
        function f() { function f() {} }
        var a; a.b.c = 1; a++; [a] = 1; for (a in 1) case 1 when a: 1;
        try {} catch (e) {} try {} catch (e) { e = 1; }
        class A { public m() { return @x; } public n() { n = 1; } }
        class A { this = 1; super; }
        var f = function inner() { return inner; };
        while (w = 1) {} w; for (i = 0; ;) {} i = 1;",
        facts
    ));
}

#[test]
fn only_a_namespace_outside_loops_runs_once() {
    let source = "namespace A { namespace B {} } for (;;) { namespace C { namespace D {} } }
        function f() { namespace E {} }";
    let program = program(source);
    let once = program.functions.values().filter(|function| function.runs_once);
    assert_eq!(once.map(|function| &function.name).collect::<Vec<_>>(), ["<main-block>", "A", "B"]);
}

#[test]
fn super_escapes_unless_it_only_receives_calls() {
    for (class, escapes, captures_early) in [
        ("class B : A { public m() { super.m(); } }", false, false),
        ("class B : A { public m() { return super.m; } }", true, false),
        ("class B : A { class C { super.x = 1; } }", false, false),
        ("class B : A { super = 1; }", true, false),
        ("class B : A(&() => 1) {}", false, true),
    ] {
        let program = program(format!("var A; {class}"));
        let function = program.functions.values().find(|function| function.name == "B").unwrap();
        let FunctionKind::Constructor(constructor) = &function.kind else { panic!("{class}") };
        let facts = (constructor.super_escapes, constructor.captures_early);
        assert_eq!(facts, (escapes, captures_early), "{class}");
    }
}
