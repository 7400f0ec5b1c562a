//! The ways that a run is cut short: memory, signals and a reader that leaves.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command};
use std::time::Duration;

use crate::launch::{Folder, KINX, Run, assert_has, kinx};

const OUT_OF_MEMORY: &str = "Error: out of memory\n";

fn under_limit(kilobytes: u32, code: &str) -> Run {
    let script = format!(r#"ulimit -v {kilobytes} && exec "$0" -e "$1""#);
    Command::new("sh").args(["-c", &script, KINX, code]).output().unwrap().into()
}

#[test]
fn a_limit_on_the_heap_ends_the_script() {
    let hoard = "System.println('before'); var all = []; while (true) all.push({ n: 1 });";
    assert_eq!(kinx(&["--max-heap=16M", "-e", hoard]), Run::new(1, "before\n", OUT_OF_MEMORY));
    let churn = "var last; for (var i = 0; i < 2000000; ++i) last = [i, i];";
    assert_eq!(kinx(&["--max-heap=16M", "-e", churn]), Run::new(0, "", ""));
}

#[test]
#[cfg(target_os = "linux")]
fn running_out_of_address_space_is_no_crash() {
    for growth in ["all.push({ n: 1 })", "all.push('x' * 3000000)", "all.push(1 << 40000000)"] {
        let hoard = format!("System.println('before'); var all = []; while (true) {growth};");
        assert_eq!(
            under_limit(600_000, &hoard),
            Run::new(1, "before\n", OUT_OF_MEMORY),
            "{growth}"
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_limit_on_address_space_leaves_room_for_deep_recursion() {
    let deep = "function f(n) { return n == 0 ? 0 : f(n - 1) + 1; } System.println(f(300000));";
    // The smaller limit has room for the gigabyte that mimalloc would reserve, but not for more.
    for kilobytes in [2_000_000, 1_200_000] {
        let run = under_limit(kilobytes, &format!("var big = 'x' * 3000000; {deep}"));
        assert_eq!(run, Run::new(0, "300000\n", ""));
    }
}

#[test]
fn a_file_does_not_take_the_place_of_a_closed_stream() {
    let folder = Folder::with(&[]);
    let code =
        "var file = new File('data', File.WRITE); System.println('stray'); file.print('own');";
    let mut shell = Command::new("sh");
    shell.args(["-c", r#"exec "$0" -e "$1" >&-"#, KINX, code]).current_dir(folder.path("."));
    assert_eq!(Run::from(shell.output().unwrap()), Run::new(0, "", ""));
    assert_eq!(folder.read("data"), "own");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::with(&[]);
    let mut child = folder.command(&["-e", "while (true) System.println('y');"]).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
    assert_eq!(Run::from(child.wait_with_output().unwrap()), Run::new(0, "", ""));
}

#[test]
#[cfg(target_os = "linux")]
fn output_that_cannot_be_written_is_an_error() {
    let (folder, full) = (Folder::with(&[]), std::fs::File::create("/dev/full").unwrap());
    for code in ["System.println(1);", "System.println(1); System.halt();"] {
        let run = Run::from(
            folder.command(&["-e", code]).stdout(full.try_clone().unwrap()).output().unwrap(),
        );
        assert_eq!(run.status, Some(1), "{code}");
        assert_has(&run.err, "Cannot write to standard output");
    }
}

/// Runs `before`, prints a line that stays in the buffer, runs `last`, and signals an endless loop.
fn signalled(flags: &[&str], before: &str, last: &str, signal: i32) -> Child {
    let code = format!(
        "{before} var mark = new File('started', File.WRITE);
        System.println('buffered'); {last} mark.print('x'); mark.close(); while (true) {{}}"
    );
    let folder = Folder::with(&[]);
    let mut child = folder.command(&[flags, &["-e", &code]].concat()).spawn().unwrap();
    while !folder.path("started").metadata().is_ok_and(|file| file.len() > 0) {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(Duration::from_millis(10));
    }
    // SAFETY: it only sends a signal, to a child that has not been waited for.
    unsafe { libc::kill(child.id() as i32, signal) };
    child
}

#[test]
fn a_signal_kills_but_loses_no_output() {
    for (mode, signal) in [("--jit=always", libc::SIGINT), ("--jit=off", libc::SIGTERM)] {
        let output = signalled(&[mode], "", "", signal).wait_with_output().unwrap();
        assert_eq!((output.status.signal(), &*output.stdout), (Some(signal), &b"buffered\n"[..]));
    }
}

#[test]
fn a_signal_loses_no_write_to_a_file() {
    let folder = Folder::with(&[]);
    let path = folder.path("log.txt");
    let before = format!("var log = new File({path:?}, File.WRITE); log.print('early,');");
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let output = signalled(&[], &before, "log.print('late');", signal).wait_with_output();
        assert_eq!(output.unwrap().status.signal(), Some(signal));
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "early,late");
    }
}

#[test]
fn a_trapped_signal_is_the_scripts() {
    let trap = "Signal.trap(Signal.SIGINT, &() => { System.println('trapped'); return false; });";
    let output = signalled(&[], trap, "", libc::SIGINT).wait_with_output().unwrap();
    assert_eq!(Run::from(output), Run::new(0, "buffered\ntrapped\n", ""));
}

#[test]
fn an_interrupted_script_still_gets_its_profile() {
    let run =
        Run::from(signalled(&["--profile"], "", "", libc::SIGINT).wait_with_output().unwrap());
    assert_eq!((run.status, &*run.out), (Some(1), "buffered\n"));
    assert_has(&run.err, "Profile: ");
}
