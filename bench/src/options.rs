//! The command line.

use std::num::NonZeroU32;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use lexopt::prelude::*;

use crate::engine::{PEERS, TIERS};
use crate::statistics::RUNS_TO_TELL_APART;
use crate::workload::Size;

pub const HELP: &str = "\
Usage: kinx-bench [COMMAND] [OPTIONS] [NAME...]

A NAME is a workload or a group; any other selects the workloads whose names contain it.

Commands:
  run        Measure and print the tables (the default)
  publish    Also rewrite the figures in docs/performance.md and README.md
  scaling    Check that ten times the size costs at most fifteen times as much
  list       Describe the workloads

Options:
  --peers            Add Node, Bun, LuaJIT and LuaJIT's interpreter, where found
  --engines LIST     Only these: off,native,auto,always,node,bun,luajit,luajit-joff
  --kinx PATH        Measure this binary instead of building one
  --compare PATH     Also measure another kinx binary, and mark real differences
  --kinx-1.1 PATH    Add Kinx 1.1
  --quick            Small sizes
  --runs N           Runs of each program (default 5; 3 for --quick and scaling)
  --interpreter-runs N
                     Fewer runs of what is only interpreted, which is most of the time
  --limit SECONDS    Time limit of one run (default 120)
  --json FILE        Save every sample
  --from FILE        Use saved samples instead of measuring
  -h, --help         Show this
";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Run,
    Publish,
    Scaling,
    List,
    Help,
}

/// The names given on the command line. With none, everything is selected.
#[derive(Debug, Default)]
pub struct Filter(pub Vec<String>);

impl Filter {
    /// Keeps the items that some word selects. `labels` gives an item's name, then its group if it
    /// has one. A word that equals no label selects the names containing it, and must find one.
    pub fn apply<T>(&self, items: Vec<T>, labels: fn(&T) -> Vec<&str>) -> Result<Vec<T>> {
        let mut kept = vec![self.0.is_empty(); items.len()];
        for word in self.0.iter().map(String::as_str) {
            let mut hits: Vec<bool> =
                items.iter().map(|item| labels(item).contains(&word)).collect();
            if !hits.contains(&true) {
                hits = items.iter().map(|item| labels(item)[0].contains(word)).collect();
            }
            ensure!(hits.contains(&true), "nothing is named like `{word}`");
            kept.iter_mut().zip(hits).for_each(|(kept, hit)| *kept |= hit);
        }
        Ok(items.into_iter().zip(kept).filter_map(|(item, kept)| kept.then_some(item)).collect())
    }
}

#[derive(Debug)]
pub struct Options {
    pub action: Action,
    pub filter: Filter,
    /// Ids from [`TIERS`] and [`PEERS`].
    pub engines: Vec<String>,
    pub kinx: Option<PathBuf>,
    pub compare: Option<PathBuf>,
    pub original: Option<PathBuf>,
    pub size: Size,
    pub runs: u32,
    pub interpreter_runs: Option<u32>,
    pub limit_seconds: u32,
    pub json: Option<PathBuf>,
    pub from: Option<PathBuf>,
}

impl Options {
    pub fn parse(mut parser: lexopt::Parser) -> Result<Options> {
        let mut options = Options {
            action: Action::Run,
            filter: Filter::default(),
            engines: Vec::new(),
            kinx: None,
            compare: None,
            original: None,
            size: Size::Full,
            runs: 0,
            interpreter_runs: None,
            limit_seconds: 120,
            json: None,
            from: None,
        };
        let (mut peers, mut runs, mut words) = (false, None, Vec::new());
        while let Some(argument) = parser.next()? {
            match argument {
                Long("peers") => peers = true,
                Long("engines") => {
                    options.engines.extend(parser.value()?.string()?.split(',').map(String::from));
                }
                Long("kinx") => options.kinx = Some(parser.value()?.into()),
                Long("compare") => options.compare = Some(parser.value()?.into()),
                Long("kinx-1.1") => options.original = Some(parser.value()?.into()),
                Long("quick") => options.size = Size::Quick,
                Long("runs") => runs = Some(positive(&mut parser, "--runs")?),
                Long("interpreter-runs") => {
                    options.interpreter_runs = Some(positive(&mut parser, "--interpreter-runs")?)
                }
                Long("limit") => options.limit_seconds = positive(&mut parser, "--limit")?,
                Long("json") => options.json = Some(parser.value()?.into()),
                Long("from") => options.from = Some(parser.value()?.into()),
                Long("help") | Short('h') => {
                    return Ok(Options { action: Action::Help, ..options });
                }
                Value(word) => words.push(word.string()?),
                _ => return Err(argument.unexpected().into()),
            }
        }
        if let Some(action) = words.first().and_then(|word| action_named(word)) {
            options.action = action;
            words.remove(0);
        }
        options.filter = Filter(words);
        options.runs = runs.unwrap_or(options.default_runs());
        options.complete_engines(peers)?;
        options.check()?;
        Ok(options)
    }

    fn default_runs(&self) -> u32 {
        let brief = self.size == Size::Quick || self.action == Action::Scaling;
        if brief && self.compare.is_none() { 3 } else { RUNS_TO_TELL_APART }
    }

    fn complete_engines(&mut self, peers: bool) -> Result<()> {
        let peer_ids = PEERS.iter().map(|peer| peer.id);
        for id in &self.engines {
            let known = TIERS.into_iter().chain(peer_ids.clone()).any(|known| known == id);
            ensure!(known, "there is no engine `{id}`");
        }
        let unspecified = self.engines.is_empty();
        if unspecified {
            self.engines.extend(TIERS.map(String::from));
        }
        if peers || (unspecified && self.action == Action::Publish) {
            self.engines.extend(peer_ids.map(String::from));
        }
        Ok(())
    }

    fn check(&self) -> Result<()> {
        let is_tier = |id: &String| TIERS.contains(&id.as_str());
        if self.compare.is_some() {
            ensure!(self.engines.iter().any(is_tier), "--compare needs a tier among --engines");
            ensure!(
                self.runs >= RUNS_TO_TELL_APART,
                "--compare needs {RUNS_TO_TELL_APART} runs to tell a difference from noise"
            );
        }
        if self.from.is_some() {
            ensure!(self.filter.0.is_empty(), "--from shows a whole saved run and takes no names");
        }
        match self.action {
            Action::Publish if self.size != Size::Full || !self.filter.0.is_empty() => {
                bail!("publish measures every workload at the full size")
            }
            Action::Publish if self.compare.is_some() => bail!("publish does not take --compare"),
            Action::Scaling => {
                let paths = [&self.compare, &self.original, &self.json, &self.from];
                ensure!(
                    self.engines.iter().all(is_tier)
                        && self.size == Size::Full
                        && paths.iter().all(|path| path.is_none()),
                    "scaling takes only names, --kinx, --runs, --limit and tiers as --engines"
                );
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

fn action_named(word: &str) -> Option<Action> {
    match word {
        "run" => Some(Action::Run),
        "publish" => Some(Action::Publish),
        "scaling" => Some(Action::Scaling),
        "list" => Some(Action::List),
        _ => None,
    }
}

fn positive(parser: &mut lexopt::Parser, option: &str) -> Result<u32> {
    let number: Option<NonZeroU32> = parser.value()?.parse().ok();
    number.map(u32::from).with_context(|| format!("{option} takes a whole number above 0"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Result<Options> {
        Options::parse(lexopt::Parser::from_args(line.split_whitespace()))
    }

    #[test]
    fn peers_run_only_when_asked_for_or_published() {
        assert_eq!(parse("").unwrap().engines, TIERS);
        assert_eq!(parse("--engines auto,bun").unwrap().engines, ["auto", "bun"]);
        assert_eq!(parse("--peers").unwrap().engines.len(), 8);
        assert_eq!(parse("publish").unwrap().engines.len(), 8);
    }

    #[test]
    fn words_after_the_command_are_names() {
        let options = parse("scaling sort list").unwrap();
        assert_eq!(options.action, Action::Scaling);
        assert_eq!(options.filter.0, ["sort", "list"]);
    }

    #[test]
    fn senseless_requests_are_refused() {
        for line in [
            "--runs 0",
            "--engines v8",
            "--compare old --runs 2",
            "--compare old --engines node",
            "publish --quick",
            "publish fib",
            "publish --compare old",
            "scaling --peers",
            "--fast",
        ] {
            assert!(parse(line).is_err(), "{line}");
        }
    }
}
