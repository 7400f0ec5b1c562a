//! The REPL, at a pseudo-terminal and on a pipe.

use crate::launch::{Folder, Run, assert_has};
use crate::terminal::Terminal;

const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
const UP: &str = "\x1b[A";
const LEFT: &str = "\x1b[D";
/// The editor turns bracketed paste on when it is ready for a line.
const READY: &str = "\x1b[?2004h";

fn start(folder: &Folder, args: &[&str]) -> Terminal {
    let mut terminal = Terminal::running(folder.command(args));
    terminal.expect("kinx> ");
    terminal
}

/// Types `keys` and Enter, and waits for `reply` and then for the next prompt.
#[track_caller]
fn enter(terminal: &mut Terminal, keys: &str, reply: &str) {
    terminal.press(keys).press("\r").expect(reply).expect(READY);
}

#[test]
fn declarations_outlive_errors() {
    let folder = Folder::with(&[]);
    let repl = &mut start(&folder, &[]);
    enter(repl, "var total = 40", "");
    enter(repl, "class Tally(n) { public add(k) { return total += k + n; } }", "");
    enter(repl, "totl + 1", "did you mean `total`?");
    enter(repl, "total = 50; 1 / 0", "Divide by zero");
    enter(repl, "new Tally(1).add(2)", "=> 53\r\n");
    enter(repl, ".vars", "total = 53\r\n");
    assert!(repl.has_shown_color());
    assert_eq!(repl.press(CTRL_D).status(), Some(0));
}

#[test]
fn an_entry_goes_on_until_it_is_complete() {
    let folder = Folder::with(&[]);
    let repl = &mut start(&folder, &[]);
    repl.press("function twice(n)\r").expect("  ... ").press("{ return n *\r").expect(READY);
    enter(repl, "2; }", "");
    repl.press("twice(\r").expect("  ... ").press(CTRL_C).expect("kinx> ");
    // Lines that arrive together, as from a paste, are all taken.
    enter(repl, "var a = twice(4)\rvar b = twice(a)\rb + 1", "=> 17\r\n");
}

#[test]
fn ctrl_c_stops_a_loop_and_keeps_its_work() {
    let folder = Folder::with(&[]);
    let repl = &mut start(&folder, &["--jit-threshold=2", "--jit-sync"]);
    repl.press("var n = 0; while (true) { if (++n == 99999) System.println('hot', 1 + 1); }\r");
    repl.expect("hot2").press(CTRL_C).expect("interrupted").expect(READY);
    enter(repl, "n >= 99999", "=> 1\r\n");
    repl.press("System.println('nap', 1 + 1); System.sleep(1000000)\r");
    repl.expect("nap2").press(CTRL_C).expect("interrupted").expect(READY);
    assert_eq!(repl.press(".quit\r").status(), Some(0));
}

#[test]
fn lines_are_edited_completed_and_remembered() {
    let folder = Folder::with(&[]);
    let repl = &mut start(&folder, &[]);
    enter(repl, "var greeting = 'hi'", "");
    enter(repl, "gree\t.toUpp\t()", "=> \"HI\"\r\n");
    enter(repl, "System.print('no', 'break')", "nobreak\r\n");
    enter(repl, &format!("6 7{LEFT}* "), "=> 42\r\n");
    assert_eq!(repl.press(CTRL_D).status(), Some(0));

    let repl = &mut start(&folder, &[]);
    enter(repl, UP, "=> 42\r\n");
    enter(repl, ".history", "2  greeting.toUpper()\r\n");
}

#[test]
fn commands_load_and_time() {
    let folder = Folder::with(&[("my lib.kx", "function answer() { return 42; }")]);
    let repl = &mut start(&folder, &[]);
    enter(repl, ".help", ".load FILE");
    enter(repl, ".load nothing.kx", "cannot read nothing.kx");
    enter(repl, ".load my lib.kx", "");
    enter(repl, ".time answer()", "=> 42\r\ntime: ");
    enter(repl, ".time", "Timing is on.");
    enter(repl, "1", "=> 1\r\ntime: ");
    enter(repl, ".nonsense", "there is no command .nonsense");
    assert_eq!(repl.press("System.abort()\r").status(), Some(1));
}

#[test]
fn a_pipe_gets_results_without_prompts() {
    let folder = Folder::with(&[("first.kx", "enum { A, B } const C = 'c';")]);
    let input = "B\nC + \"\\n\"\nvar x\nx\nif (x)\n  x = 1;\n[1, 2.5]\n/* a\n*/ &() => 1\n";
    let run = folder.feed(&["--exec:repl", "first.kx"], input);
    let results = "=> 1\n=> \"c\\n\"\n=> null\n=> [1, 2.5]\n=> <function>\n";
    assert_eq!(run, Run::new(0, results, ""));
    assert_has(&folder.feed(&["--exec:repl"], "[1,").err, "syntax error");
    assert!(!folder.path(".kinx_history").exists());
}
