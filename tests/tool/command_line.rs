//! Flags, arguments and where the program comes from.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::launch::{Folder, Run, assert_has, kinx};

const ECHO: &str = "System.println($$.join('|'));";
const TWO_FUNCTIONS: &str = "function used(n) { return n + 1; }
function unused() { return 0; }
System.println(used(1));";

#[test]
fn what_follows_the_script_is_the_scripts() {
    let folder = Folder::with(&[("é cho.kx", ECHO), ("-x.kx", ECHO)]);
    let run = folder.run(&["--jit=off", "é cho.kx", "--jit=bad", "-h", "--", ""]);
    assert_eq!(run, Run::new(0, "é cho.kx|--jit=bad|-h|--|\n", ""));
    assert_eq!(folder.run(&["--", "-x.kx", "a"]).out, "-x.kx|a\n");
    assert_eq!(folder.run(&["-e", ECHO, "a", "-b"]).out, "-e|a|-b\n");
}

#[test]
fn arguments_need_not_be_utf8() {
    let folder = Folder::with(&[]);
    let mut command = folder.command(&["-e", "System.print($$[1])"]);
    let output = command.arg(OsStr::from_bytes(b"\xff\xfe")).output().unwrap();
    assert_eq!(output.stdout, b"\xff\xfe");
}

#[test]
fn the_program_can_come_from_standard_input() {
    let folder = Folder::with(&[]);
    assert_eq!(folder.feed(&["-", "a"], ECHO).out, "stdin|a\n");
    assert_eq!(folder.feed(&["-i", "a"], ECHO).out, "stdin|a\n");
    assert_eq!(folder.feed(&[], ECHO).out, "stdin\n");
}

#[test]
fn the_status_is_what_the_script_returns() {
    assert_eq!(kinx(&["-e", "return 7;"]), Run::new(7, "", ""));
    assert_eq!(kinx(&["-e", "return 'text';"]), Run::new(0, "", ""));
    assert_eq!(kinx(&["-e", "3 + 4"]), Run::new(0, "", ""));
}

#[test]
fn a_wrong_command_line_has_status_2() {
    for (args, problem) in [
        (&["--jit-stat"][..], "unknown flag --jit-stat; did you mean --jit-stats?"),
        (&["-Z"], "unknown flag -Z"),
        (&["--jit=fast"], "--jit takes one of auto, off, native, always"),
        (&["--jit-threshold=-1"], "--jit-threshold takes a whole number"),
        (&["--max-heap=lots"], "--max-heap takes a size"),
        (&["--disable-pass=nothing"], "--disable-pass takes one of"),
        (&["--dump-ir=nowhere"], "--dump-ir takes one of lowered"),
        (&["--profile=script.kx"], "--profile takes the name of an .svg file"),
        (&["--jit-sync=yes"], "--jit-sync"),
        (&["-e"], "needs a value"),
        (&["-e", "1", "-e", "2"], "second program"),
    ] {
        let run = kinx(args);
        assert_eq!((run.status, &*run.out), (Some(2), ""), "{args:?}");
        assert_has(&run.err, problem);
    }
}

#[test]
fn a_script_that_cannot_be_read_is_named() {
    let run = kinx(&["missing.kx"]);
    assert_eq!(run.status, Some(1));
    assert_has(&run.err, "cannot read missing.kx");
}

#[test]
fn checking_runs_nothing() {
    assert_eq!(kinx(&["-c", "-e", "System.println(1); return 3;"]), Run::new(0, "", ""));
    let error = "Error: Symbol(x) is not found near the <-e>:1\n";
    assert_eq!(kinx(&["-c", "-e", "x;"]), Run::new(1, "", error));
    assert_eq!(kinx(&["-cq", "-e", r#""\q"; x;"#]), Run::new(1, "", ""));
}

#[test]
fn the_flags_of_kinx_1_1_are_taken() {
    let run = kinx(&["-u", "--case-threshold=4", "--with-native", "-e", "System.println(1)"]);
    assert_eq!(run, Run::new(0, "1\n", ""));
    let deep = "native down(n) { return n == 0 ? 0 : down(n - 1) + 1; } return down(20);";
    assert_eq!(kinx(&["-e", deep]).status, Some(20));
    assert_eq!(kinx(&["--native-call-max-depth", "10", "-e", deep]).status, Some(1));
    assert_has(&kinx(&["-v"]).out, env!("CARGO_PKG_VERSION"));
}

#[test]
fn listings_show_every_function_and_do_not_run() {
    let code = kinx(&["-d", "-e", TWO_FUNCTIONS]);
    assert_has(&code.out, "== unused: bytecode ==");
    assert!(!code.out.lines().any(|line| line == "2"));
    assert!(kinx(&["-d", "--dot", "-e", TWO_FUNCTIONS]).out.starts_with("digraph"));
    assert_has(&kinx(&["-D", "-e", TWO_FUNCTIONS]).out, "unused");
}

#[test]
fn dumps_leave_standard_output_alone() {
    let run = kinx(&["--dump-ir", "--dump-filter=used", "-e", TWO_FUNCTIONS]);
    assert_eq!(run.out, "2\n");
    assert_has(&run.err, "== used: lowered ==");
    assert!(!run.err.contains("<main-block>"));

    let folder = Folder::with(&[("two.kx", TWO_FUNCTIONS)]);
    let run = folder.run(&["--dump-bytecode", "--dump-file=dump.txt", "two.kx"]);
    assert_eq!(run, Run::new(0, "2\n", ""));
    assert_has(&folder.read("dump.txt"), "== used: bytecode ==");
    assert_eq!(folder.run(&["--dump-file", "./two.kx", "two.kx"]).status, Some(1));
    assert_eq!(folder.read("two.kx"), TWO_FUNCTIONS);
}

#[test]
fn statistics_are_names_and_numbers() {
    let garbage = "var kept = []; for (var i = 0; i < 300000; ++i) kept[i % 9] = [i];";
    let run = kinx(&["--jit=off", "--jit-stats", "-e", garbage]);
    let figure = |line: &'_ str| {
        let (name, number) = line.split_once(": ").unwrap();
        (name.to_owned(), number.parse::<u64>().unwrap())
    };
    let figures: std::collections::HashMap<_, _> = run.err.lines().map(figure).collect();
    assert_eq!(figures["functions_compiled"], 0);
    assert!(figures["gc.minor_collections"] > 0);
}

#[test]
fn the_manual_and_every_generated_text_name_every_flag() {
    let help = kinx(&["--help"]).out;
    let words = help.split(|c: char| c.is_whitespace() || "[,".contains(c));
    let flags: Vec<_> = words.filter_map(|word| word.strip_prefix("--")).collect();
    assert!(flags.contains(&"exec:repl") && flags.contains(&"force-exits"));
    let manual = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/command-line.md");
    let mut texts = vec![std::fs::read_to_string(manual).unwrap(), kinx(&["--man-page"]).out];
    texts.extend(["bash", "zsh", "fish"].map(|shell| kinx(&["--completions", shell]).out));
    for text in texts.iter().map(|text| text.replace('\\', "")) {
        flags.iter().for_each(|flag| assert_has(&text, flag));
    }
}

#[test]
fn a_one_liner_without_its_semicolon_gets_its_real_error() {
    assert_has(&kinx(&["-e", "System.println(x)"]).err, "Symbol(x) is not found");
    assert_has(&kinx(&["-e", "System.println(1"]).err, "syntax error near the <-e>:1");
}

#[test]
fn the_trace_names_the_variable_behind_an_exit() {
    let source = "function grow(n) { var total = n * n; return total; }
        for (var i = 0; i < 1000; i++) grow(...[i]);
        grow(1 << 40); grow(0.5);";
    let trace = kinx(&["--jit-sync", "--trace-jit", "-e", source]).err;
    assert_has(&trace, "left grow at -e:1: `total` became a big integer");
    assert_has(&trace, "left grow at -e:1: `n` had a type not seen here before");
}

#[test]
fn a_short_script_has_its_hot_code_dumped() {
    let source = "function add(a, b) { return a + b; } for (var i = 0; i < 600; i++) add(i, 1);";
    assert_has(&kinx(&["--dump-asm", "--dump-filter=add", "-e", source]).err, "== add: asm ==");
}

#[test]
fn zsh_is_told_which_operands_need_an_equals_sign_and_that_flags_repeat() {
    let script = kinx(&["--completions", "zsh"]).out;
    for rule in ["'*--dump-ir=-[", "'*--profile=-[", "'*--disable-pass=[", r"'--exec\:repl["] {
        assert_has(&script, rule);
    }
}
