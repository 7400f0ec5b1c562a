//! Writes a run's figures into the docs.
//!
//! Only the text between the markers changes, and only a clean run of the whole suite at the full
//! size is accepted, so the published figures cannot be a selection.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::chart::{self, headline_peers};
use crate::engine::DEFAULT_TIER;
use crate::report::{self, show_ratio};
use crate::results::{Metric, Results, Role, Row, mean_ratio};
use crate::suite::START_UP_REPEATS;
use crate::table::{Table, escape};
use crate::workload::Size;

const BEGIN: &str = "<!-- bench:begin -->";
const END: &str = "<!-- bench:end -->";
const README: &str = "README.md";
const PAGE: &str = "docs/performance.md";
const CHART: &str = "docs/performance.svg";
const CHART_TEXT: &str = "Time taken by each peer on each workload, as a multiple of Kinx's";

pub fn check_markers(root: &Path) -> Result<()> {
    [README, PAGE].into_iter().try_for_each(|file| rewritten(root, file, "").map(drop))
}

pub fn write(root: &Path, results: &Results) -> Result<()> {
    ensure!(
        results.size == Size::Full && results.filter.is_empty(),
        "only a run of every workload at the full size is published"
    );
    ensure!(results.ids_in(Role::Baseline).is_empty(), "a run with --compare is not published");
    ensure!(
        results.ids_in(Role::Tier).contains(&DEFAULT_TIER) && !headline_peers(results).is_empty(),
        "publishing needs the `{DEFAULT_TIER}` tier and one of Node, Bun and LuaJIT"
    );
    let files = [
        (README, rewritten(root, README, &headline(results))?),
        (PAGE, rewritten(root, PAGE, &page(results))?),
        (CHART, chart::svg(results)),
    ];
    for (file, text) in files {
        fs::write(root.join(file), text).with_context(|| format!("cannot write {file}"))?;
        eprintln!("Wrote {file}");
    }
    Ok(())
}

fn rewritten(root: &Path, file: &str, figures: &str) -> Result<String> {
    let text =
        fs::read_to_string(root.join(file)).with_context(|| format!("cannot read {file}"))?;
    splice(&text, figures)
        .with_context(|| format!("{file} needs a line {BEGIN}, then a line {END}"))
}

fn splice(text: &str, figures: &str) -> Option<String> {
    let (before, rest) = text.split_once(BEGIN)?;
    let (_, after) = rest.split_once(END)?;
    Some(format!("{before}{BEGIN}\n{figures}{END}{after}"))
}

fn headline(results: &Results) -> String {
    let rows = results.rows_where(Row::is_in_means);
    let columns = ["Kinx's time ÷ its time", "Kinx faster on", "Kinx slower on", "Best", "Worst"];
    let mut table = Table::new(&["Against"], columns);
    for peer in headline_peers(results) {
        let ratio = |row: &Row| row.ratio(DEFAULT_TIER, &[&peer.id], Metric::Wall);
        let mut ratios: Vec<_> = rows.iter().filter_map(|r| Some((ratio(r)?, r.name()))).collect();
        ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
        let wins = ratios.iter().filter(|(ratio, _)| *ratio < 1.0).count();
        let named =
            |(ratio, name): &(f64, String)| format!("{} ({name})", show_ratio(Some(*ratio)));
        let mean = mean_ratio(&rows, DEFAULT_TIER, &[&peer.id], Metric::Wall);
        table.push([
            format!("{} {}", peer.label, peer.version),
            show_ratio(mean.map(|(mean, _)| mean)),
            wins.to_string(),
            (ratios.len() - wins).to_string(),
            ratios.first().map(named).unwrap_or_default(),
            ratios.last().map(named).unwrap_or_default(),
        ]);
    }
    format!(
        "![{CHART_TEXT}]({CHART})\n\n{}\nThe first figure is the geometric mean of whole-process \
         wall times; below 1, Kinx is faster.\nMeasured on {}. See [the method and every \
         figure]({PAGE}).\n",
        table.markdown(),
        escape(&results.machine),
    )
}

fn page(results: &Results) -> String {
    let fewer = results.interpreter_runs.map_or(String::new(), |runs| format!("\nWhat is only interpreted (`off`, `native` and `luajit -joff`) had {runs} of those runs."));
    let mut text = format!(
        "![{CHART_TEXT}](performance.svg)\n\nMeasured on {}, on {}.\nEach figure is the median \
         of {} runs, or {} for start-up.{fewer}\n\n",
        escape(&results.date),
        escape(&results.machine),
        results.runs,
        results.runs.saturating_mul(START_UP_REPEATS),
    );
    let mut versions = Table::new(&["Engine", "Version"], [""; 0]);
    for engine in &results.engines {
        let prefix = if engine.role == Role::Tier { "kinx --jit=" } else { "" };
        versions.push([format!("{prefix}{}", engine.label), engine.version.clone()]);
    }
    for missing in &results.missing {
        versions.push([missing.clone(), "not installed".into()]);
    }
    text += &versions.markdown();

    let workloads = results.rows.iter().filter(|row| !row.native).map(|row| &row.workload);
    let catalogue = ("The workloads", report::catalogue(workloads));
    for (title, table) in report::tables(results).into_iter().chain([catalogue]) {
        text += &format!("\n### {title}\n\n{}", table.markdown());
    }
    text + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::process::Runner;
    use crate::results::tests::example;

    #[test]
    fn the_headline_names_losses_as_well_as_wins() {
        let text = headline(&example());
        assert!(text.contains("| Node 1.0 | 0.71 | 1 | 1 | 0.25 (win) | 2.00 (loss) |"), "{text}");
    }

    #[test]
    fn only_the_marked_text_changes_and_only_when_all_can() {
        let runner = Runner::new(1).unwrap();
        let root = runner.scratch();
        let read = |file| fs::read_to_string(root.join(file)).unwrap();
        let marked = format!("before\n{BEGIN}\nstale\n{END}\nafter\n");
        fs::create_dir(root.join("docs")).unwrap();
        fs::write(root.join(README), &marked).unwrap();
        fs::write(root.join(PAGE), "no markers").unwrap();
        assert!(write(root, &example()).is_err());

        fs::write(root.join(PAGE), &marked).unwrap();
        assert!(write(root, &Results { size: Size::Quick, ..example() }).is_err());
        assert_eq!(read(README), marked);

        write(root, &example()).unwrap();
        assert_eq!(
            read(README),
            format!("before\n{BEGIN}\n{}{END}\nafter\n", headline(&example()))
        );
        assert!(read(PAGE).contains("### Wall time") && read(CHART).starts_with("<svg"));
    }
}
