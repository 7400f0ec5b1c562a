//! The `kinx-fuzz` command.

use std::error::Error;
use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use kinx_fuzz::{Grammar, Runner, Verdict, generate, modes, shrink};
use lexopt::prelude::*;

const REPORT_EVERY: u64 = 10;

const USAGE: &str = "\
Usage: kinx-fuzz KINX [OPTIONS]    Compare the tiers of the binary KINX
       kinx-fuzz --print SEED      Print one program

  --from SEED          The first seed [default: 0]
  --count N            How many programs to run [default: 100]
  --folder PATH        Where failing programs are kept [default: target/fuzz]
  --no-shrink          Keep failing programs whole
  --pause-while PATH   Start no process while this file exists";

fn main() -> ExitCode {
    fuzz().unwrap_or_else(|error| {
        eprintln!("kinx-fuzz: {error}\n\n{USAGE}");
        ExitCode::from(2)
    })
}

fn fuzz() -> Result<ExitCode, Box<dyn Error>> {
    let grammar = Grammar::of_programs();
    let (mut binary, mut pause_file, mut folder) = (None, None, PathBuf::from("target/fuzz"));
    let (mut from, mut count, mut shrinks) = (0u64, 100, true);
    let mut parser = lexopt::Parser::from_env();
    while let Some(arg) = parser.next()? {
        match arg {
            Long("from") => from = parser.value()?.parse()?,
            Long("count") => count = parser.value()?.parse()?,
            Long("folder") => folder = parser.value()?.into(),
            Long("no-shrink") => shrinks = false,
            Long("pause-while") => pause_file = Some(parser.value()?.into()),
            Long("print") => {
                print!("{}", generate(&grammar, parser.value()?.parse()?).source(&grammar));
                return Ok(ExitCode::SUCCESS);
            }
            Value(path) if binary.is_none() => binary = Some(PathBuf::from(path)),
            _ => return Err(arg.unexpected().into()),
        }
    }
    let mut runner = Runner::new(&binary.ok_or("name a kinx binary")?, &folder)?;
    runner.pause_file = pause_file;

    let (mut same, mut unfit, mut different) = (0, 0, 0);
    for seed in from..from.saturating_add(count) {
        let mut program = generate(&grammar, seed);
        match runner.compare(&program.source(&grammar), &modes(seed))? {
            Verdict::Same if (seed + 1).is_multiple_of(REPORT_EVERY) => {
                same += 1;
                println!("{same} programs agree up to seed {seed}");
            }
            Verdict::Same => same += 1,
            Verdict::Unfit(reason) => {
                unfit += 1;
                println!("seed {seed} is passed over: {}", reason.trim_end());
            }
            Verdict::Different(difference) => {
                different += 1;
                println!("seed {seed} under {}: {}", difference.mode, difference.description);
                let mode = [difference.mode];
                if shrinks {
                    program = shrink(&grammar, program, |candidate| {
                        let verdict = runner.compare(&candidate.source(&grammar), &mode);
                        matches!(verdict, Ok(Verdict::Different(_)))
                    });
                }
                let path = folder.join(format!("{seed}.kx"));
                fs::write(
                    &path,
                    format!("{}// Fails under {}\n", program.source(&grammar), mode[0]),
                )?;
                println!("kept as {}", path.display());
            }
        }
    }
    println!("{same} programs agree, {different} differ, {unfit} were passed over");
    Ok(if different == 0 && same > 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
