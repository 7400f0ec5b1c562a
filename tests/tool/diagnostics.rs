//! The three forms of an error.

use serde_json::{Value, json};

use crate::launch::{Folder, Run, assert_has, kinx};
use crate::terminal::Terminal;

const MISSPELLED: &str = "function size(text) {\n    return text.lenght();\n}\nsize('é');\n";

fn rich(code: &str) -> String {
    Folder::with(&[("a.kx", code)]).run(&["--error-format=rich", "a.kx"]).err
}

fn json_lines(code: &str) -> Vec<Value> {
    let run = kinx(&["--error-format=json", "-e", code]);
    run.err.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn off_a_terminal_the_text_is_that_of_kinx_1_1() {
    let report = "Uncaught exception: No one catch the exception.
SystemException: Method missing
Stack Trace Information:
        at function size(a.kx:2)
        at <main-block>(a.kx:4)
";
    assert_eq!(Folder::with(&[("a.kx", MISSPELLED)]).run(&["a.kx"]), Run::new(1, "", report));
}

#[test]
fn the_rich_form_marks_the_place() {
    let report = "error: SystemException: Method missing
 --> a.kx:2:17
  |
2 |     return text.lenght();
  |                 ^^^^^^ a string has no method `lenght`; did you mean `length`?
  |
  = in size at a.kx:2
    in <main-block> at a.kx:4
";
    assert_eq!(rich(MISSPELLED), report);
}

#[test]
fn the_rich_form_says_what_would_help() {
    for (code, help) in [
        ("var total = 1; totl++;", "did you mean `total`?"),
        ("system.println(1);", "did you mean `System`?"),
        ("Math.sqr(4);", "did you mean `sqrt`?"),
        ("var x = 1 +;", "expected an expression"),
        ("f(1 2);", "expected `,`, `)` or an operator"),
        ("class { }", "expected a name"),
        ("if (1) {", "expected a statement or `}`"),
        ("var f = &() => 1; 2.5 * f;", "`*` cannot take a double and a function"),
    ] {
        assert_has(&rich(code), help);
    }
}

#[test]
fn any_line_can_be_shown() {
    let long = format!("var a = '{}'; oops; var b = '{0}';", "é".repeat(50_000));
    assert!(rich(&long).len() < 2000);
    for code in ["", "(", "\t\t'\u{1b}[2J", "var a = 1\n", "“", "#line 4294967295\n?", "#line 0\n?"]
    {
        let report = rich(code);
        assert_eq!(report.starts_with("error"), !code.is_empty(), "{report}");
        assert!(!report.contains('\u{1b}') && !report.contains("panicked"), "{report}");
    }
    let endless = rich("function f() { return f() + 1; } f();");
    assert_has(&endless, "in f at a.kx:1, repeatedly");
    assert!(endless.lines().count() < 20);
}

#[test]
fn json_has_one_object_a_line() {
    let thrown = json!({
        "severity": "error", "category": "exception", "type": "RuntimeException",
        "message": "a \"b\"\nc", "file": "-e", "line": 2, "column": 6, "help": null,
        "trace": [{ "function": "<main-block>", "file": "-e", "line": 2 }],
    });
    let lines = json_lines("\"\\q\";\n'é'; throw RuntimeException('a \"b\"\nc');");
    assert_eq!((&lines[0]["severity"], &lines[1]), (&json!("warning"), &thrown));
    let columns: Vec<_> = json_lines("one; two;").iter().map(|e| e["column"].clone()).collect();
    assert_eq!(columns, [1, 6]);
}

#[test]
fn a_terminal_gets_color_unless_it_is_refused() {
    let folder = Folder::with(&[("a.kx", MISSPELLED)]);
    let shown = |no_color| {
        let mut command = folder.command(&["a.kx"]);
        command.env("NO_COLOR", no_color);
        let mut terminal = Terminal::running(command);
        terminal.expect("did you mean `length`?");
        terminal.has_shown_color()
    };
    assert!(shown(""));
    assert!(!shown("1"));
}
