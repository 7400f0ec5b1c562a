//! How ambiguous text is read, shown by the syntax tree.

use insta::assert_snapshot;

use crate::{OPTIONS, table};

fn trees(sources: &str) -> String {
    table(sources, |line| {
        let source = format!("var a, b, c, f, m, mod, this; {line}");
        match kinx_frontend::dump_ast("t.kx", source.as_bytes(), &OPTIONS) {
            Ok(dump) => dump.split_once('\n').unwrap().1.to_owned(),
            Err(errors) => errors.to_string(),
        }
    })
}

#[test]
fn precedence() {
    assert_snapshot!(trees(
        "a + b * c - 1 << 2 < 3 == 4 & 5 ^ 6 | 7 && 8 || 9 ?? 0;
        -a ** b ** c * 2;
        (a + b) ** - -c;
        1..a - 1;
        1..2..3;
        -a as dbl + b as int[][];
        a |> f +> f |> f;
        f <| f <| a + 1;
        a = b += c ? 1 : a ? 2 : 3;
        f = &(x) => a = x;
        a = yield b if (c);
        new a.b[c](1).d;
        new a.b;
        (new a).b;"
    ));
}

#[test]
fn braces() {
    assert_snapshot!(trees(
        "{ a; }
        { a } = b;
        { 'k': a, if: b } = c;
        { OUT: while (a) break OUT; }
        { OUT: { break OUT; } }
        f = &() => {};
        f = &() => { k: { j: {} } };
        a = [{}, b ?? {}, c ? {} : { default: 1 }];
        f(1) { => _ + _ };
        f { &(x): return x; };
        f { &(x): x.y = 1; };
        f { &(x): int return x; };
        f { &(x): int[] => [x] };
        a = { : dbl => 1.5 };
        a = &{ return _1; };
        class K(x: int) : f(x) { public [](i) {} private if() {} }
        a ? function(): int { } : &(): int => 1;"
    ));
}

#[test]
fn operators_that_also_open_literals() {
    assert_snapshot!(trees(
        r"a / b /c;
        if (a) /=\//.test(b);
        a /= /x/;
        a%m + a % (b) + a%mod;
        a %(b);
        a =~ %m1\w/1;
        a = <1, (b > c), a >> 8, ...<2>>==<>;
        a.+(b) + a.() + a.class + @<=>(1);
        f(1.., 2...a, ...b);
        a++ + ++b;"
    ));
}

#[test]
fn statements() {
    assert_snapshot!(trees(
        "if (a) if (b) c; else f;
        if (a) b; else if (c) f; else m;
        switch (a) { case 1: if (b) c; else: case a when 1: 2; when 3: fallthrough; }
        a = case b when 1 | 2.. { return 1; } when [x] if (x) -x when ^c: { k: 1 } otherwise 0;
        for (var i: int = 0, j; ; i++, j--) continue if (i);
        for ([a, , ...b] in c) {}
        NEXT:: do {} while (a);
        try {} catch (_) { throw; } finally {}
        enum { A = -1, B, } module M {} namespace N { mixin M; }"
    ));
}
