//! A quick slice of what `kinx-fuzz` does: generated programs must run alike on every tier.

use std::path::Path;

use kinx_fuzz::{Grammar, Runner, Verdict, generate, modes};

const PROGRAMS: u64 = 12;

#[test]
fn generated_programs_run_alike_on_every_tier() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("differential");
    let runner = Runner::new(Path::new(env!("CARGO_BIN_EXE_kinx")), &folder).unwrap();
    let grammar = Grammar::of_programs();
    let mut agreed = 0;
    for seed in 0..PROGRAMS {
        match runner.compare(&generate(&grammar, seed).source(&grammar), &modes(seed)).unwrap() {
            Verdict::Same => agreed += 1,
            Verdict::Unfit(reason) => println!("seed {seed} is passed over: {reason}"),
            Verdict::Different(found) => {
                panic!("seed {seed} under {}: {}", found.mode, found.description)
            }
        }
    }
    assert!(agreed > PROGRAMS * 3 / 4, "only {agreed} programs were fit to run");
}
