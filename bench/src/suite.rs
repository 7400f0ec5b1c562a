//! Runs the workloads on the engines.
//!
//! One process runs at a time. Within a workload the engines take turns, and each round starts
//! one engine further on, so a slow spell of the machine falls on all of them alike.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs, thread};

use anyhow::Result;

use crate::engine::{self, Engine, first_line};
use crate::options::Options;
use crate::process::Runner;
use crate::results::{Outcome, Results, Row};
use crate::workload::{self, Form, Prepared, START_UP, Size, Workload};

/// Start-up times are short and noisy, so a full run takes this many times the samples.
pub const START_UP_REPEATS: u32 = 6;

/// One program on one engine.
struct Job<'a> {
    engine: &'a Engine,
    form: Form,
    script: PathBuf,
    outcome: Outcome,
}

impl Job<'_> {
    fn is_interpreted(&self) -> bool {
        match &*self.engine.info.id {
            "off" | "luajit-joff" => true,
            "native" => self.form != Form::Native,
            _ => false,
        }
    }
}

pub fn run(options: &Options) -> Result<Results> {
    let workloads = workload::select(&options.filter)?;
    let (engines, missing) = engine::gather(options)?;
    let runner = Runner::new(options.limit_seconds)?;

    let mut rows = Vec::new();
    for (index, workload) in workloads.iter().enumerate() {
        eprint!("[{:2}/{}] {:<14}", index + 1, workloads.len(), workload.info.name);
        let brief = workload.info.group == START_UP && options.size == Size::Full;
        let rounds = options.runs.saturating_mul(if brief { START_UP_REPEATS } else { 1 });
        let prepared = workload.prepare(options.size, runner.scratch())?;
        let mut jobs = jobs(&engines, &prepared);
        for round in 0..rounds {
            let is_for_all = brief || options.interpreter_runs.is_none_or(|runs| round < runs);
            let mut due: Vec<_> =
                jobs.iter_mut().filter(|job| is_for_all || !job.is_interpreted()).collect();
            run_round(&runner, &prepared, &mut due, round as usize)?;
            eprint!(".");
        }
        eprintln!();
        for Job { engine, script, outcome, .. } in &jobs {
            if let Outcome::Failure(failure) = outcome {
                eprintln!("  {} on {}: {}", script.display(), engine.info.label, failure.detail);
            }
        }
        rows.push(row(workload, &prepared, &jobs, Form::Native));
        if jobs.iter().any(|job| job.form == Form::Native) {
            rows.push(row(workload, &prepared, &jobs, Form::Kinx));
        }
    }
    Ok(Results {
        date: first_line(Command::new("date").args(["-u", "+%Y-%m-%d"])).unwrap_or_default(),
        machine: machine(),
        size: options.size,
        runs: options.runs,
        interpreter_runs: options.interpreter_runs.filter(|&runs| runs < options.runs),
        filter: options.filter.0.clone(),
        engines: engines.into_iter().map(|engine| engine.info).collect(),
        missing,
        rows,
    })
}

fn jobs<'a>(engines: &'a [Engine], prepared: &Prepared) -> Vec<Job<'a>> {
    let pairs = engines.iter().flat_map(|engine| engine.forms.iter().map(move |&f| (engine, f)));
    let job = |(engine, form)| {
        let script = prepared.script(form)?;
        Some(Job { engine, form, script, outcome: Outcome::Samples(Vec::new()) })
    };
    pairs.filter_map(job).collect()
}

/// Runs once each job that has not failed yet.
fn run_round(
    runner: &Runner,
    prepared: &Prepared,
    jobs: &mut [&mut Job],
    round: usize,
) -> Result<()> {
    for turn in 0..jobs.len() {
        let job = &mut jobs[(round + turn) % jobs.len()];
        if let Outcome::Samples(samples) = &mut job.outcome {
            let command = job.engine.command(&job.script, prepared.argument);
            match runner.run(command, &prepared.expected)? {
                Ok(sample) => samples.push(sample),
                Err(failure) => job.outcome = Outcome::Failure(failure),
            }
        }
    }
    Ok(())
}

/// The row of the twins and of the Kinx form that is not `left_out`.
fn row(workload: &Workload, prepared: &Prepared, jobs: &[Job], left_out: Form) -> Row {
    let outcomes: BTreeMap<_, _> = jobs
        .iter()
        .filter(|job| job.form != left_out)
        .map(|job| (job.engine.info.id.clone(), job.outcome.clone()))
        .collect();
    let native = left_out == Form::Kinx;
    Row { workload: workload.info.clone(), native, argument: prepared.argument, outcomes }
}

fn machine() -> String {
    let cpus = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpus.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let processor = model
        .map(|(_, name)| name.to_owned())
        .or_else(|| first_line(Command::new("sysctl").args(["-n", "machdep.cpu.brand_string"])))
        .unwrap_or("an unknown processor".into());
    let cores = thread::available_parallelism().map_or(1, usize::from);
    format!("{processor}, {cores} cores, {} {}", env::consts::ARCH, env::consts::OS)
}
