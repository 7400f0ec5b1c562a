//! The `kinx-fuzz` command.

use std::error::Error;
use std::num::NonZeroU64;
use std::ops::Range;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};
use std::{fmt, fs, io, slice};

use kinx_fuzz::{Difference, Grammar, Mode, Runner, Size, Verdict, batch, generate, modes, shrink};
use lexopt::prelude::*;

const REPORT_EVERY: Duration = Duration::from_secs(30);

const USAGE: &str = "\
Usage: kinx-fuzz KINX [OPTIONS]    Compare the tiers of the binary KINX
       kinx-fuzz --print SEED      Print one program

  --from SEED          The first seed [default: 0]
  --count N            How many programs to run [default: 100]
  --parts N            How many parts a program has [default: 16]
  --unit-every N       One part in N is a unit, and the rest are kernels [default: 4]
  --batch N            How many programs share a process, and so its flags [default: 1]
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
    let (mut from, mut count, mut batch_size, mut shrinks) = (0u64, 100, 1, true);
    let (mut size, mut printed) = (Size::default(), None);
    let mut parser = lexopt::Parser::from_env();
    while let Some(arg) = parser.next()? {
        match arg {
            Long("from") => from = parser.value()?.parse()?,
            Long("count") => count = parser.value()?.parse()?,
            Long("parts") => size.parts = parser.value()?.parse::<NonZeroU64>()?.get(),
            Long("unit-every") => size.unit_period = parser.value()?.parse::<NonZeroU64>()?.get(),
            Long("batch") => batch_size = parser.value()?.parse::<NonZeroU64>()?.get(),
            Long("folder") => folder = parser.value()?.into(),
            Long("no-shrink") => shrinks = false,
            Long("pause-while") => pause_file = Some(parser.value()?.into()),
            Long("print") => printed = Some(parser.value()?.parse()?),
            Value(path) if binary.is_none() => binary = Some(PathBuf::from(path)),
            _ => return Err(arg.unexpected().into()),
        }
    }
    if let Some(seed) = printed {
        print!("{}", generate(&grammar, seed, size).source(&grammar));
        return Ok(ExitCode::SUCCESS);
    }
    let mut runner = Runner::new(&binary.ok_or("name a kinx binary")?, &folder)?;
    runner.pause_file = pause_file;

    let mut campaign = Campaign { grammar, runner, folder, size, shrinks, tally: Tally::default() };
    let (end, mut reported) = (from.saturating_add(count), Instant::now());
    while from < end {
        // Batches start at multiples of their size, so a seed's flags do not depend on `--from`.
        let first = from - from % batch_size;
        let next = first.saturating_add(batch_size).min(end);
        campaign.check_batch(from..next, &modes(first))?;
        from = next;
        if reported.elapsed() > REPORT_EVERY {
            println!("below seed {next}: {}", campaign.tally);
            reported = Instant::now();
        }
    }
    let tally = campaign.tally;
    println!("{tally}");
    Ok(if tally.different == 0 && tally.same > 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

#[derive(Default)]
struct Tally {
    same: u64,
    different: u64,
    unfit: u64,
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Tally { same, different, unfit } = self;
        write!(f, "{same} programs agree, {different} differ, {unfit} were passed over")
    }
}

struct Campaign {
    grammar: Grammar,
    runner: Runner,
    folder: PathBuf,
    size: Size,
    shrinks: bool,
    tally: Tally,
}

impl Campaign {
    /// Unless the programs agree together, each is run alone to find the one at fault.
    fn check_batch(&mut self, mut seeds: Range<u64>, modes: &[Mode]) -> io::Result<()> {
        let Range { start, end } = seeds;
        if end - start == 1 {
            return self.check(start, modes);
        }
        let source = |seed| generate(&self.grammar, seed, self.size).source(&self.grammar);
        let joined = batch(&Vec::from_iter(seeds.clone().map(source)));
        let verdict = self.runner.compare(&joined, modes)?;
        if let Verdict::Same = verdict {
            self.tally.same += end - start;
            return Ok(());
        }
        let known = self.tally.different;
        seeds.try_for_each(|seed| self.check(seed, modes))?;
        match verdict {
            Verdict::Different(difference) if self.tally.different == known => {
                self.keep(&format!("{start}-{}", end - 1), &joined, &difference)
            }
            _ => Ok(()),
        }
    }

    fn check(&mut self, seed: u64, modes: &[Mode]) -> io::Result<()> {
        let Campaign { grammar, runner, .. } = &*self;
        let mut program = generate(grammar, seed, self.size);
        match runner.compare(&program.source(grammar), modes)? {
            Verdict::Same => self.tally.same += 1,
            Verdict::Unfit(reason) => {
                self.tally.unfit += 1;
                println!("seed {seed} is passed over: {}", reason.trim_end());
            }
            Verdict::Different(difference) => {
                if self.shrinks {
                    let mode = slice::from_ref(&difference.mode);
                    program = shrink(grammar, program, |candidate| {
                        let verdict = runner.compare(&candidate.source(grammar), mode);
                        matches!(verdict, Ok(Verdict::Different(_)))
                    });
                }
                self.keep(&seed.to_string(), &program.source(grammar), &difference)?;
            }
        }
        Ok(())
    }

    fn keep(&mut self, name: &str, source: &str, difference: &Difference) -> io::Result<()> {
        let Difference { mode, description } = difference;
        self.tally.different += 1;
        let path = self.folder.join(format!("{name}.kx"));
        println!("seed {name} under {mode}: {description}\nkept as {}", path.display());
        fs::write(path, format!("{source}// Fails under {mode}\n"))
    }
}
