//! Everything that one run measured, as it is saved in JSON.
//!
//! Only raw samples are kept. Every figure shown is worked out from them.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::statistics::{geometric_mean, median};
use crate::workload::{START_UP, Size, WorkloadInfo};

#[derive(Debug, Serialize, Deserialize)]
pub struct Results {
    pub date: String,
    pub machine: String,
    pub size: Size,
    pub runs: u32,
    /// The runs of what is only interpreted, if those were fewer.
    pub interpreter_runs: Option<u32>,
    /// The names that selected the workloads; empty for the whole suite.
    pub filter: Vec<String>,
    pub engines: Vec<EngineInfo>,
    /// Peers that were asked for and not found.
    pub missing: Vec<String>,
    pub rows: Vec<Row>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct EngineInfo {
    pub id: String,
    pub label: String,
    pub role: Role,
    pub version: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// A tier of the binary being measured.
    Tier,
    /// A tier of the binary given to `--compare`.
    Baseline,
    Peer,
    /// Kinx 1.1, whose failures are shown but do not fail the run.
    Original,
}

/// One workload, or the `native` form of one. Both forms hold the same samples of the peers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Row {
    pub workload: WorkloadInfo,
    pub native: bool,
    pub argument: u64,
    /// By engine id. An engine with no twin to run is absent.
    pub outcomes: BTreeMap<String, Outcome>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Samples(Vec<Sample>),
    Failure(Failure),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Sample {
    pub wall_seconds: f64,
    pub cpu_seconds: f64,
    pub peak_bytes: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    pub kind: FailureKind,
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FailureKind {
    WrongOutput,
    Error,
    TooSlow,
}

impl FailureKind {
    pub fn label(self) -> &'static str {
        match self {
            FailureKind::WrongOutput => "wrong output",
            FailureKind::Error => "error",
            FailureKind::TooSlow => "timed out",
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Metric {
    Wall,
    Cpu,
    Memory,
}

impl Metric {
    pub fn of(self, sample: &Sample) -> f64 {
        match self {
            Metric::Wall => sample.wall_seconds,
            Metric::Cpu => sample.cpu_seconds,
            Metric::Memory => sample.peak_bytes,
        }
    }

    pub fn show(self, value: f64) -> String {
        match self {
            Metric::Memory => format!("{:.1} MB", value / 1e6),
            _ if value < 0.01 => format!("{:.2} ms", value * 1e3),
            _ => format!("{:.0} ms", value * 1e3),
        }
    }
}

impl Row {
    pub fn name(&self) -> String {
        format!("{}{}", self.workload.name, if self.native { " (native)" } else { "" })
    }

    /// Whether the overall means count it. They count each kernel once, as a plain function.
    pub fn is_in_means(&self) -> bool {
        !self.native && self.workload.group != START_UP
    }

    /// Empty when the engine has no twin or failed.
    pub fn values(&self, engine: &str, metric: Metric) -> Vec<f64> {
        match self.outcomes.get(engine) {
            Some(Outcome::Samples(samples)) => samples.iter().map(|s| metric.of(s)).collect(),
            _ => Vec::new(),
        }
    }

    /// The median of `engine` over the least median among `others`.
    pub fn ratio(&self, engine: &str, others: &[&str], metric: Metric) -> Option<f64> {
        let median_of = |engine: &str| median(&self.values(engine, metric));
        let best = others.iter().filter_map(|other| median_of(other)).min_by(f64::total_cmp)?;
        Some(median_of(engine)? / best).filter(|ratio| ratio.is_normal())
    }
}

/// The geometric mean of [`Row::ratio`] over the rows that have one, and how many do.
pub fn mean_ratio(
    rows: &[&Row],
    engine: &str,
    others: &[&str],
    by: Metric,
) -> Option<(f64, usize)> {
    let ratios: Vec<f64> = rows.iter().filter_map(|row| row.ratio(engine, others, by)).collect();
    Some((geometric_mean(&ratios)?, ratios.len()))
}

impl Results {
    pub fn load(path: &Path) -> Result<Results> {
        let read = || -> Result<Results> { Ok(serde_json::from_slice(&fs::read(path)?)?) };
        read().with_context(|| format!("cannot read results from {}", path.display()))
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let json = serde_json::to_string_pretty(self)? + "\n";
        fs::create_dir_all(path.parent().unwrap_or(path))
            .and_then(|()| fs::write(path, json))
            .with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn engines_in(&self, role: Role) -> impl Iterator<Item = &EngineInfo> {
        self.engines.iter().filter(move |engine| engine.role == role)
    }

    pub fn ids_in(&self, role: Role) -> Vec<&str> {
        self.engines_in(role).map(|engine| engine.id.as_str()).collect()
    }

    pub fn rows_where(&self, keep: impl Fn(&Row) -> bool) -> Vec<&Row> {
        self.rows.iter().filter(|row| keep(row)).collect()
    }

    /// One line for each failure that fails the run.
    pub fn failures(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for row in &self.rows {
            for engine in &self.engines {
                let repeated = row.native && engine.role == Role::Peer;
                if let Some(Outcome::Failure(failure)) = row.outcomes.get(&engine.id)
                    && engine.role != Role::Original
                    && !repeated
                {
                    lines.push(format!("{} on {}: {}", row.name(), engine.label, failure.detail));
                }
            }
        }
        lines
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// Kinx is four times as fast as Node on `win`, and half as fast on `loss`, which LuaJIT lacks.
    pub fn example() -> Results {
        let engine = |id: &str, label: &str, role| EngineInfo {
            id: id.into(),
            label: label.into(),
            role,
            version: "1.0".into(),
        };
        let samples = |s| vec![Sample { wall_seconds: s, cpu_seconds: s, peak_bytes: s * 1e6 }; 5];
        let row = |name: &str, group: &str, native, times: &[(&str, f64)]| Row {
            workload: WorkloadInfo {
                name: name.into(),
                about: String::new(),
                group: group.into(),
                time_in: "code".into(),
                twins: String::new(),
            },
            native,
            argument: 1,
            outcomes: times
                .iter()
                .map(|&(id, s)| (id.into(), Outcome::Samples(samples(s))))
                .collect(),
        };
        Results {
            date: "2000-01-01".into(),
            machine: "a test".into(),
            size: Size::Full,
            runs: 5,
            interpreter_runs: None,
            filter: Vec::new(),
            engines: vec![
                engine("auto", "auto", Role::Tier),
                engine("node", "Node", Role::Peer),
                engine("luajit", "LuaJIT", Role::Peer),
            ],
            missing: Vec::new(),
            rows: vec![
                row("win", "kernels", false, &[("auto", 1.0), ("node", 4.0), ("luajit", 2.0)]),
                row("win", "kernels", true, &[("auto", 0.1), ("node", 4.0), ("luajit", 2.0)]),
                row("loss", "scripts", false, &[("auto", 2.0), ("node", 1.0)]),
                row("hello", START_UP, false, &[("auto", 0.001), ("node", 0.04)]),
            ],
        }
    }

    #[test]
    fn means_cover_only_what_a_peer_ran() {
        let results = example();
        let rows = results.rows_where(Row::is_in_means);
        let mean = |others: &[&str]| {
            let (mean, count) = mean_ratio(&rows, "auto", others, Metric::Wall).unwrap();
            format!("{mean:.3} over {count}")
        };
        assert_eq!(mean(&["node"]), "0.707 over 2");
        assert_eq!(mean(&["luajit"]), "0.500 over 1");
        assert_eq!(mean(&["node", "luajit"]), "1.000 over 2");
    }

    #[test]
    fn only_the_original_may_fail() {
        let mut results = example();
        let failure = Failure { kind: FailureKind::WrongOutput, detail: "printed 7".into() };
        results.rows[2].outcomes.insert("node".into(), Outcome::Failure(failure));
        assert_eq!(results.failures(), ["loss on Node: printed 7"]);
        results.engines[1].role = Role::Original;
        assert!(results.failures().is_empty());
    }
}
