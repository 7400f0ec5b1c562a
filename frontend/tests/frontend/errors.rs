//! The wording, the order and the place of compile errors.

use insta::assert_snapshot;
use kinx_frontend::Hint;

use crate::{compile, errors, table};

#[test]
fn names_and_statements() {
    assert_snapshot!(table(
        "later(); function later() {} { var inner; } inner; fresh++;
        this.x = 1; @y; super.m(); _1; __primitive;
        const k = 1; k++; [k] = 1; var k = 2; System = 1; enum { E } E = 1;
        const once; once = 1; once = 2;
        function f() {} function f() {}
        enum { A } { enum { A, B = 'x' } }
        function f(...r, x) {} [...p, q] = 1; { ...o } = 1;
        throw; mixin System; public m() {}
        $pwd = 1; $env = 1; System() = 1;
        break; continue; fallthrough; case 1: L: { continue L; break M; }
        while (1) { function f() { break; } }
        enum { A = 2 } switch (1) { case 2: case A: default: default: }
        switch (1) { case 1: for (x in 1) { case 2: } }
        using no.such.file;
        x = ^1;
        x = 09;",
        |line| errors(line)
    ));
}

#[test]
fn declared_types() {
    assert_snapshot!(table(
        "var n: int = 1.5, d: dbl = 2 * 3, s: str = [1], b: bin = 'a' + 1;
        class K {} var k: K = 1, n: int = k, u: Unknown;
        function f(): str { return 1; } function g(): int[] { return <>; } { &(): big return; };",
        |line| errors(line)
    ));
}

#[test]
fn what_is_not_certain_is_not_an_error() {
    let source = "var m = 0; m += 0.5; m = 's'; var n: int = m, z: int = null, d: dbl = 1 as dbl;
        var v: int[] = [1], b: big = 1; n /= 2; function f(): int { return 1.5; }";
    assert_eq!(errors(source), "");
}

#[test]
fn native_restrictions() {
    assert_snapshot!(table(
        "function g() {} native f(n) { g(); n(); System.println(n); missing(); }
        native f(o: obj) { o.x; o['x']; o.isNull; o = {}; o = <>; }
        native f() { function g() {} class C {} x = &() => 1; }
        native f(...r) { yield; for (x in r) {} case 1 when 1: 1; }
        native f(s: str): bin { var n = 1; n = s; s - 1; n ? s : n; return n; }",
        |line| errors(line)
    ));
}

#[test]
fn errors_carry_a_span_and_a_hint() {
    let failed = compile("var total;\ntotla + 1;").unwrap_err();
    let error = &failed.diagnostics[0];
    let text = |span: kinx_frontend::Span| {
        &failed.sources.text()[span.start.0 as usize..span.end.0 as usize]
    };
    assert_eq!(text(error.span), b"totla");
    assert_eq!(text(failed.sources.line_span(error.span.start)), b"totla + 1;");
    assert_eq!(error.hint, Some(Hint::Nearest("total".to_owned())));

    let failed = compile("break\n\n1").unwrap_err();
    assert_eq!(failed.to_string(), "Error: syntax error near the <t.kx>:3\n");
    let Some(Hint::Expected(tokens)) = &failed.diagnostics[0].hint else { panic!() };
    assert!(tokens.contains(&";".to_owned()), "{tokens:?}");
}
