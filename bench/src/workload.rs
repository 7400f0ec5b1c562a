//! The catalogue of workloads.
//!
//! A workload is a folder in `bench/workloads` with an `about.txt`, a program for each [`Form`]
//! that it has, and for each [`Size`] a file such as `quick-30.out`, whose name gives the
//! argument and whose text is the output. The one exception is generated.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::expected::Expected;
use crate::generated;
use crate::options::Filter;

/// In the order of the tables.
pub const GROUPS: [&str; 5] = ["kernels", "objects", "scripts", "programs", START_UP];
/// The group whose programs end in milliseconds. It has no part in the means.
pub const START_UP: &str = "start-up";
/// Where a workload can spend most of its time.
pub const TIME_IN: [&str; 3] = ["code", "library", "collector"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Kinx,
    Native,
    JavaScript,
    Lua,
}

impl Form {
    pub fn file_name(self) -> &'static str {
        match self {
            Form::Kinx => "main.kx",
            Form::Native => "native.kx",
            Form::JavaScript => "main.js",
            Form::Lua => "main.lua",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Size {
    Quick,
    Full,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WorkloadInfo {
    pub name: String,
    pub about: String,
    /// One of [`GROUPS`].
    pub group: String,
    /// One of [`TIME_IN`].
    pub time_in: String,
    /// How the twins differ from the Kinx program; empty if they do not.
    pub twins: String,
}

pub struct Workload {
    pub info: WorkloadInfo,
    /// `None` for the generated workload.
    folder: Option<PathBuf>,
}

/// A workload at one size, with its programs on disk.
pub struct Prepared {
    folder: PathBuf,
    pub argument: u64,
    pub expected: Expected,
}

impl Prepared {
    pub fn script(&self, form: Form) -> Option<PathBuf> {
        Some(self.folder.join(form.file_name())).filter(|path| path.is_file())
    }
}

/// The workloads that `filter` names, by group and then by name.
pub fn select(filter: &Filter) -> Result<Vec<Workload>> {
    let mut workloads = vec![long_source()];
    for folder in entries(&crate::root().join("bench/workloads"))? {
        if folder.is_dir() {
            let info = describe(&folder).with_context(|| format!("in {}", folder.display()))?;
            workloads.push(Workload { info, folder: Some(folder) });
        }
    }
    workloads.sort_by_key(|Workload { info, .. }| {
        (GROUPS.iter().position(|group| *group == info.group), info.name.clone())
    });
    filter.apply(workloads, |Workload { info, .. }| vec![&info.name, &info.group])
}

/// The paths in a folder, sorted.
pub fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths: Vec<PathBuf> = fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect())
        .with_context(|| format!("cannot read {}", folder.display()))?;
    paths.sort();
    Ok(paths)
}

pub fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn describe(folder: &Path) -> Result<WorkloadInfo> {
    let text = fs::read_to_string(folder.join("about.txt")).context("cannot read about.txt")?;
    let field = |key: &str| {
        let value = text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(": "));
        value.unwrap_or_default().to_owned()
    };
    let info = WorkloadInfo {
        name: stem(folder),
        about: field("about"),
        group: field("group"),
        time_in: field("time in"),
        twins: field("twins"),
    };
    ensure!(GROUPS.contains(&info.group.as_str()), "`group` must be one of {GROUPS:?}");
    ensure!(TIME_IN.contains(&info.time_in.as_str()), "`time in` must be one of {TIME_IN:?}");
    Ok(info)
}

fn long_source() -> Workload {
    let info = WorkloadInfo {
        name: "load-50k".into(),
        about: "Loading 50,000 generated lines and calling one function in a hundred".into(),
        group: START_UP.into(),
        time_in: "code".into(),
        twins: String::new(),
    };
    Workload { info, folder: None }
}

impl Workload {
    pub fn prepare(&self, size: Size, scratch: &Path) -> Result<Prepared> {
        let Some(folder) = &self.folder else {
            let argument = 50_000;
            let expected = Expected::number(generated::write_long_sources(scratch, argument)?);
            return Ok(Prepared { folder: scratch.to_owned(), argument, expected });
        };
        let prefix = match size {
            Size::Quick => "quick-",
            Size::Full => "full-",
        };
        let (argument, path) = entries(folder)?
            .into_iter()
            .find_map(|path| Some((stem(&path).strip_prefix(prefix)?.parse().ok()?, path)))
            .with_context(|| format!("{} has no {prefix}N.out", folder.display()))?;
        Ok(Prepared { folder: folder.clone(), argument, expected: Expected::load(&path)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::process::Runner;

    #[test]
    fn every_workload_is_complete() {
        let runner = Runner::new(1).unwrap();
        let workloads = select(&Filter::default()).unwrap();
        assert!(workloads.len() >= 24);
        for workload in workloads {
            let WorkloadInfo { name, group, twins, .. } = &workload.info;
            workload.prepare(Size::Quick, runner.scratch()).unwrap();
            let full = workload.prepare(Size::Full, runner.scratch()).unwrap();
            let has = |form| full.script(form).is_some();
            assert!(has(Form::Kinx) && has(Form::JavaScript), "{name}");
            assert_eq!(has(Form::Native), group == "kernels", "{name}");
            assert!(has(Form::Lua) || twins.contains("no twin"), "{name} does not say why");
        }
    }

    #[test]
    fn names_select_by_part_or_by_group() {
        let names = |word: &str| -> Result<Vec<String>> {
            Ok(select(&Filter(vec![word.into()]))?.into_iter().map(|w| w.info.name).collect())
        };
        assert_eq!(names("fiber-cr").unwrap(), ["fiber-create", "fiber-crowd"]);
        assert_eq!(names("fib").unwrap(), ["fib"]);
        assert_eq!(names("programs").unwrap(), ["compiler", "depot"]);
        assert!(names("no-such-workload").is_err());
    }
}
