//! The growth check: ten times the size may cost at most fifteen times the time or memory.
//!
//! A case is a script in `bench/scaling` with a `// size: N` line, or a generated function. Each
//! works its size back out of what it built and prints it, which shows that the work was done.
//! The least of the runs is used, since disturbance only ever adds.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::engine::{self, Engine};
use crate::expected::Expected;
use crate::generated::{HUGE_FUNCTIONS, HugeFunction};
use crate::options::Options;
use crate::process::Runner;
use crate::results::{Failure, Metric, Sample};
use crate::table::Table;
use crate::workload::{entries, stem};

const SCALE: u64 = 10;
const MOST_GROWTH: f64 = 15.0;
const HUGE_FUNCTION_SIZE: u64 = 1000;

struct Case {
    name: String,
    size: u64,
    source: Source,
}

enum Source {
    Script(PathBuf),
    Generated(&'static HugeFunction),
}

/// The samples at the small size, then at the large one.
type Samples = [Vec<Sample>; 2];

pub fn check(options: &Options, out: &mut impl Write) -> Result<()> {
    let cases = options.filter.apply(cases()?, |case| vec![&case.name])?;
    let (engines, _) = engine::gather(options)?;
    let runner = Runner::new(options.limit_seconds)?;

    let columns = ["Size", "CPU", "At 10×", "Growth", "Memory", "At 10×", "Growth"];
    let mut table = Table::new(&["Case", "Tier"], columns);
    let mut failures = Vec::new();
    for (index, case) in cases.iter().enumerate() {
        eprintln!("[{:2}/{}] {}", index + 1, cases.len(), case.name);
        for engine in &engines {
            let mut cells =
                vec![case.name.clone(), engine.info.label.clone(), case.size.to_string()];
            let problems = match measure(case, engine, &runner, options.runs)? {
                Ok(samples) => judge(&samples, &mut cells),
                Err(failure) => {
                    cells.push(failure.kind.label().into());
                    vec![failure.detail]
                }
            };
            let place = format!("{} on {}", case.name, engine.info.label);
            failures.extend(problems.iter().map(|problem| format!("{place}: {problem}")));
            table.push(cells);
        }
    }
    writeln!(out, "\n{}", table.text())?;
    ensure!(failures.is_empty(), "the scaling check failed\n{}", failures.join("\n"));
    Ok(())
}

fn cases() -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for path in entries(&crate::root().join("bench/scaling"))? {
        if path.extension().is_some_and(|extension| extension == "kx") {
            let size = fs::read_to_string(&path)?
                .lines()
                .find_map(|line| line.strip_prefix("// size: ")?.parse().ok())
                .with_context(|| format!("{} has no `// size: N` line", path.display()))?;
            cases.push(Case { name: stem(&path), size, source: Source::Script(path) });
        }
    }
    cases.extend(HUGE_FUNCTIONS.iter().map(|function| Case {
        name: function.name.into(),
        size: HUGE_FUNCTION_SIZE,
        source: Source::Generated(function),
    }));
    Ok(cases)
}

fn measure(
    case: &Case,
    engine: &Engine,
    runner: &Runner,
    runs: u32,
) -> Result<Result<Samples, Failure>> {
    let mut samples = Samples::default();
    for _ in 0..runs {
        for (size, samples) in [case.size, case.size * SCALE].into_iter().zip(&mut samples) {
            let script = match &case.source {
                Source::Script(path) => path.clone(),
                Source::Generated(function) => {
                    let path = runner.scratch().join(format!("{}.kx", case.name));
                    function.write(&path, size)?;
                    path
                }
            };
            match runner.run(engine.command(&script, size), &Expected::number(size))? {
                Ok(sample) => samples.push(sample),
                Err(failure) => return Ok(Err(failure)),
            }
        }
    }
    Ok(Ok(samples))
}

/// Adds the figures to `cells`, and describes those that grow too fast.
fn judge(samples: &Samples, cells: &mut Vec<String>) -> Vec<String> {
    let mut problems = Vec::new();
    for (metric, what) in [(Metric::Cpu, "time"), (Metric::Memory, "memory")] {
        let least = |of: &Vec<Sample>| of.iter().map(|s| metric.of(s)).fold(f64::MAX, f64::min);
        let [small, large] = samples.each_ref().map(least);
        let growth = large / small;
        cells.extend([metric.show(small), metric.show(large), format!("{growth:.1}×")]);
        if growth > MOST_GROWTH {
            problems.push(format!("{what} grows {growth:.1} times"));
        }
    }
    problems
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_and_memory_are_judged_on_the_least_run() {
        let sample =
            |cpu_seconds, peak_bytes| Sample { wall_seconds: 1.0, cpu_seconds, peak_bytes };
        let problems = |large| judge(&[vec![sample(1.0, 1.0)], large], &mut Vec::new());
        assert!(problems(vec![sample(15.0, 15.0), sample(40.0, 15.0)]).is_empty());
        assert_eq!(problems(vec![sample(16.0, 1.0)]), ["time grows 16.0 times"]);
        assert_eq!(problems(vec![sample(9.0, 90.0)]), ["memory grows 90.0 times"]);
    }

    #[test]
    fn every_case_states_its_size() {
        assert!(cases().unwrap().len() > HUGE_FUNCTIONS.len());
    }
}
