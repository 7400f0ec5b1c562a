//! The values of number and string literals.

use kinx_frontend::tree::{ExprKind, Program, Stmt};

use crate::{compile, program};

fn only_expr(program: &Program) -> &ExprKind {
    match program.functions[Program::MAIN].body[..] {
        [Stmt::Expr(expr)] => &program.exprs[expr].kind,
        ref other => panic!("{other:?}"),
    }
}

pub fn string(source: &[u8]) -> Vec<u8> {
    let program = program([source, b";"].concat());
    match *only_expr(&program) {
        ExprKind::String(text) => program.names[text].to_vec(),
        ref other => panic!("{other:?}"),
    }
}

#[test]
fn integers() {
    for (source, value) in [
        ("1_000", "Integer(1000)"),
        ("0xfF", "Integer(255)"),
        ("017", "Integer(15)"),
        ("9223372036854775807", "Integer(9223372036854775807)"),
        ("-9223372036854775808", "Integer(-9223372036854775808)"),
        ("9223372036854775808", "9223372036854775808"),
        ("-0x1_0000_0000_0000_0000", "-18446744073709551616"),
    ] {
        let program = program(format!("{source};"));
        let shown = match only_expr(&program) {
            &ExprKind::Big(big) => program.bigs[big].to_string(),
            other => format!("{other:?}"),
        };
        assert_eq!(shown, value, "{source}");
    }
}

#[test]
fn doubles_round_to_nearest() {
    for (source, value) in [
        ("1_0.2_5", 10.25),
        ("25e-1", 2.5),
        ("-0.0", -0.0),
        ("0x1.8p1", 3.0),
        ("0x3.p0", 3.0),
        ("0x0p5", 0.0),
        ("0x20000000000001p0", 2f64.powi(53)),
        ("0x20000000000003p0", 2f64.powi(53) + 4.0),
        ("0x2000000000000100000001p-32", 2f64.powi(53) + 2.0),
        ("0x1p-1022", f64::MIN_POSITIVE),
        ("0x1p-1074", f64::from_bits(1)),
        ("0x1p-1075", 0.0),
        ("0x3p-1076", f64::from_bits(1)),
        ("0x1.fffffffffffffp1023", f64::MAX),
        ("0x1.fffffffffffff8p1023", f64::INFINITY),
        ("0x1p99999999999999999999", f64::INFINITY),
        ("0x1p-99999999999999999999", 0.0),
    ] {
        let program = program(format!("{source};"));
        let &ExprKind::Double(actual) = only_expr(&program) else { panic!("{source}") };
        assert_eq!(actual.to_bits(), value.to_bits(), "{source}");
    }
}

#[test]
fn strings() {
    for (source, value) in [
        (r#""\v\e\x41\101\061\0z""#, "\x0b\x1bA\x0101\x31z"),
        (r#"'\u00e9\u{1F980}\uD83E\uDD80\uD83E!'"#, "é🦀🦀\u{fffd}!"),
        (r#""a" 'b' %(c)"#, "abc"),
        (r"%[x[y]\]\n\\]", r"x[y]]\n\\"),
        ("%-|\n\n x\n y \n|", " x\n y "),
        ("%-{\n{a\n%{'b'}\nc}\n}", "{a\nb\nc}"),
        (r#""100%%{"!"}""#, "100%!"),
        ("__FILE__", "t.kx"),
    ] {
        assert_eq!(string(source.as_bytes()), value.as_bytes(), "{source}");
    }
}

#[test]
fn an_unknown_escape_gives_its_character_and_a_warning() {
    assert_eq!(string(br"'\q\%{'"), b"q%{");
    let compiled = compile("\n'\\q';").unwrap();
    let shown = compiled.warnings[0].display(&compiled.sources).to_string();
    assert_eq!(shown, r"Warning: Unknown escape sequence(\q) near the <t.kx>:2");
}
