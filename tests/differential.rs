//! A quick slice of what `kinx-fuzz` does: generated programs must run alike on every tier.

use std::path::Path;

use kinx_fuzz::{Grammar, Runner, Size, Verdict, batch, generate, modes};

const PROGRAMS: u64 = 12;

fn runner(name: &str) -> Runner {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    Runner::new(Path::new(env!("CARGO_BIN_EXE_kinx")), &folder).unwrap()
}

/// Whether the program was fit to run.
fn check(runner: &Runner, source: &str, seed: u64) -> bool {
    match runner.compare(source, &modes(seed)).unwrap() {
        Verdict::Same => return true,
        Verdict::Unfit(reason) => println!("seed {seed} is passed over: {reason}"),
        Verdict::Different(found) => {
            panic!("seed {seed} under {}: {}", found.mode, found.description)
        }
    }
    false
}

#[test]
fn generated_programs_run_alike_on_every_tier() {
    let (runner, grammar) = (runner("differential"), Grammar::of_programs());
    let source = |seed| generate(&grammar, seed, Size::default()).source(&grammar);
    let agreed = (0..PROGRAMS).filter(|&seed| check(&runner, &source(seed), seed)).count() as u64;
    assert!(agreed > PROGRAMS * 3 / 4, "only {agreed} programs were fit to run");
}

#[test]
fn a_batch_is_judged_by_each_of_its_programs() {
    let (runner, grammar) = (runner("differential-batch"), Grammar::of_programs());
    let size = Size { parts: 1, ..Size::default() };
    let mut sources = Vec::from_iter((0..4).map(|n| generate(&grammar, n, size).source(&grammar)));
    assert!(check(&runner, &batch(&sources), 0));

    sources[2] = "no program".to_owned();
    assert!(!check(&runner, &batch(&sources), 0));

    let count_runs = "File.open('runs', File.APPEND, &(file) => file.print('.'));";
    sources[2] = format!("{count_runs} System.println(File.filesize('runs'));");
    assert!(matches!(runner.compare(&batch(&sources), &modes(0)), Ok(Verdict::Different(_))));
}
