//! The tables of a run. Every ratio is Kinx's figure over the other's, so below 1 is better.

use std::iter::once;

use crate::engine::{DEFAULT_TIER, baseline_id};
use crate::results::{Metric, Outcome, Results, Role, Row, mean_ratio};
use crate::statistics::{differ, median, spread};
use crate::table::Table;
use crate::workload::{GROUPS, START_UP, TIME_IN, WorkloadInfo};

const ABSENT: &str = "–";

/// A heading, and the engines whose best figure stands under it.
type Column<'a> = (&'a str, Vec<&'a str>);

/// Every table that has something to show, with its title.
pub fn tables(results: &Results) -> Vec<(&'static str, Table)> {
    let mut tables = vec![
        ("Wall time", figures(results, Metric::Wall)),
        ("CPU time", figures(results, Metric::Cpu)),
        ("Peak memory", figures(results, Metric::Memory)),
        ("Geometric means of wall time, row ÷ column", means_by_engine(results)),
        ("Geometric means by kind of workload, auto ÷ column", means_by_kind(results)),
        ("Wall time ÷ the other binary's, marked where beyond the noise", comparison(results)),
    ];
    tables.retain(|(_, table)| !table.is_empty());
    tables
}

pub fn catalogue<'a>(workloads: impl Iterator<Item = &'a WorkloadInfo>) -> Table {
    let mut table = Table::new(&["Workload", "Group", "Time in", "What it does"], [""; 0]);
    for WorkloadInfo { name, about, group, time_in, twins } in workloads {
        let description = format!("{about}. {twins}").trim_end().to_owned();
        table.push([name.clone(), group.clone(), time_in.clone(), description]);
    }
    table
}

pub fn show_ratio(ratio: Option<f64>) -> String {
    match ratio {
        Some(ratio) if ratio < 0.1 => format!("{ratio:.3}"),
        Some(ratio) => format!("{ratio:.2}"),
        None => ABSENT.into(),
    }
}

fn show_mean(mean: Option<(f64, usize)>) -> String {
    mean.map_or(ABSENT.into(), |(mean, count)| format!("{} ({count})", show_ratio(Some(mean))))
}

fn figures(results: &Results, metric: Metric) -> Table {
    let peers = results.ids_in(Role::Peer);
    let has_ratio = !peers.is_empty() && results.ids_in(Role::Tier).contains(&DEFAULT_TIER);
    let labels = results.engines.iter().map(|engine| engine.label.as_str());
    let mut table =
        Table::new(&["Workload"], labels.chain(has_ratio.then_some("auto ÷ best peer")));
    for row in &results.rows {
        let cells = results.engines.iter().map(|engine| figure(row, &engine.id, metric));
        let ratio = has_ratio.then(|| show_ratio(row.ratio(DEFAULT_TIER, &peers, metric)));
        table.push(once(row.name()).chain(cells).chain(ratio));
    }
    table
}

fn figure(row: &Row, engine: &str, metric: Metric) -> String {
    if let Some(Outcome::Failure(failure)) = row.outcomes.get(engine) {
        return failure.kind.label().into();
    }
    let values = row.values(engine, metric);
    let Some(median) = median(&values) else { return ABSENT.into() };
    match spread(&values) {
        Some(spread) => format!("{} ±{:.0}%", metric.show(median), spread * 100.0),
        None => metric.show(median),
    }
}

/// A column for each engine in one of `roles`, and one for the best peer of each workload.
fn columns<'a>(results: &'a Results, roles: &[Role]) -> Vec<Column<'a>> {
    let engines = results.engines.iter().filter(|engine| roles.contains(&engine.role));
    let each = engines.map(|engine| (engine.label.as_str(), vec![engine.id.as_str()]));
    let peers = results.ids_in(Role::Peer);
    each.chain((peers.len() > 1).then_some(("Best peer", peers))).collect()
}

/// Adds a row of means to `table`, unless there are none to show.
fn push_means(table: &mut Table, label: &str, means: impl Iterator<Item = Option<(f64, usize)>>) {
    let means: Vec<_> = means.collect();
    if means.iter().any(Option::is_some) {
        table.push(once(label.to_owned()).chain(means.into_iter().map(show_mean)));
    }
}

fn means_by_engine(results: &Results) -> Table {
    let columns = columns(results, &[Role::Tier, Role::Peer, Role::Original]);
    let mut table = Table::new(&["Engine"], columns.iter().map(|column| column.0));
    let rows = results.rows_where(Row::is_in_means);
    for engine in results.engines.iter().filter(|engine| engine.role != Role::Baseline) {
        let means = columns.iter().map(|(_, others)| {
            mean_ratio(&rows, &engine.id, others, Metric::Wall).filter(|_| *others != [&engine.id])
        });
        push_means(&mut table, &engine.label, means);
    }
    table
}

fn means_by_kind(results: &Results) -> Table {
    let columns = columns(results, &[Role::Peer, Role::Original]);
    let mut table = Table::new(&["Workloads"], columns.iter().map(|column| column.0));
    let mut add = |label: &str, metric, keep: &dyn Fn(&Row) -> bool| {
        let rows = results.rows_where(keep);
        let means = columns.iter().map(|(_, ids)| mean_ratio(&rows, DEFAULT_TIER, ids, metric));
        push_means(&mut table, label, means);
    };
    add("all", Metric::Wall, &Row::is_in_means);
    for group in GROUPS.into_iter().filter(|&group| group != START_UP) {
        add(group, Metric::Wall, &|row| row.is_in_means() && row.workload.group == group);
    }
    add("kernels as native", Metric::Wall, &|row| row.native);
    for place in TIME_IN {
        let label = format!("time in the {place}");
        add(&label, Metric::Wall, &|row| row.is_in_means() && row.workload.time_in == place);
    }
    add("all, by CPU time", Metric::Cpu, &Row::is_in_means);
    add("all, by peak memory", Metric::Memory, &Row::is_in_means);
    table
}

fn comparison(results: &Results) -> Table {
    let tiers = results.ids_in(Role::Tier);
    let mut table = Table::new(&["Workload"], tiers.iter().copied());
    if results.ids_in(Role::Baseline).is_empty() {
        return table;
    }
    for row in &results.rows {
        table.push(once(row.name()).chain(tiers.iter().map(|tier| change(row, tier))));
    }
    let rows = results.rows_where(Row::is_in_means);
    let means = tiers.iter().map(|t| mean_ratio(&rows, t, &[&baseline_id(t)], Metric::Wall));
    push_means(&mut table, "geometric mean", means);
    table
}

fn change(row: &Row, tier: &str) -> String {
    let baseline = baseline_id(tier);
    let ratio = row.ratio(tier, &[&baseline], Metric::Wall);
    let real = differ(&row.values(tier, Metric::Wall), &row.values(&baseline, Metric::Wall));
    let mark = match ratio {
        Some(ratio) if real && ratio < 1.0 => "faster ",
        Some(_) if real => "SLOWER ",
        _ => "",
    };
    format!("{mark}{}", show_ratio(ratio))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::tests::example;

    #[test]
    fn a_missing_twin_shows_as_absent() {
        let table = figures(&example(), Metric::Wall).markdown();
        assert!(table.contains("| loss | 2000 ms ±0% | 1000 ms ±0% | – | 2.00 |"), "{table}");
    }

    #[test]
    fn only_a_real_change_is_marked() {
        let mut row = example().rows.remove(0);
        let mut against = |engine: &str| {
            row.outcomes.insert(baseline_id("auto"), row.outcomes[engine].clone());
            change(&row, "auto")
        };
        assert_eq!(against("auto"), "1.00");
        assert_eq!(against("node"), "faster 0.25");
    }
}
