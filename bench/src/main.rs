//! The benchmark harness. It times whole processes and links to no engine.
//!
//! | Stage | Modules |
//! | --- | --- |
//! | What to run | [`options`], [`workload`], [`generated`], [`engine`] |
//! | Running it | [`suite`], [`scaling`], [`process`], [`expected`] |
//! | What came out | [`results`], [`statistics`] |
//! | Showing it | [`report`], [`table`], [`chart`], [`publish`] |

mod chart;
mod engine;
mod expected;
mod generated;
mod options;
mod process;
mod publish;
mod report;
mod results;
mod scaling;
mod statistics;
mod suite;
mod table;
mod workload;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, ensure};

use options::{Action, Options};
use results::Results;

/// The top of the source tree.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the crate is inside the workspace")
}

fn main() -> ExitCode {
    let options = match Options::parse(lexopt::Parser::from_env()) {
        Ok(options) => options,
        Err(error) => {
            eprintln!("kinx-bench: {error:#}\nTry --help.");
            return ExitCode::from(2);
        }
    };
    match act(&options) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("kinx-bench: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn act(options: &Options) -> Result<()> {
    let out = &mut io::stdout();
    match options.action {
        Action::Help => Ok(out.write_all(options::HELP.as_bytes())?),
        Action::List => {
            let workloads = workload::select(&options.filter)?;
            let table = report::catalogue(workloads.iter().map(|workload| &workload.info));
            Ok(out.write_all(table.text().as_bytes())?)
        }
        Action::Scaling => scaling::check(options, out),
        Action::Run => report_on(options, out).map(drop),
        Action::Publish => {
            // A missing marker is better found before an hour of measuring than after.
            publish::check_markers(root())?;
            publish::write(root(), &report_on(options, out)?)
        }
    }
}

/// Measures or loads the results, prints their tables, and fails if any run did.
fn report_on(options: &Options, out: &mut impl Write) -> Result<Results> {
    let results = match &options.from {
        Some(path) => Results::load(path)?,
        None => {
            let results = suite::run(options)?;
            results.save(&root().join("target/bench-last.json"))?;
            results
        }
    };
    if let Some(path) = &options.json {
        results.save(path)?;
    }
    for (title, table) in report::tables(&results) {
        writeln!(out, "\n{title}\n\n{}", table.text())?;
    }
    for missing in &results.missing {
        writeln!(out, "Not found, so skipped: {missing}")?;
    }
    let failures = results.failures();
    ensure!(failures.is_empty(), "the run failed\n{}", failures.join("\n"));
    Ok(results)
}
