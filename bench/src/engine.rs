//! Finds, or builds, the engines to measure.

use std::env;
use std::io::{BufRead, BufReader};
use std::path::{self, Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::options::Options;
use crate::results::{EngineInfo, Role};
use crate::workload::Form;

/// The values of `--jit`, which are also the tiers' ids.
pub const TIERS: [&str; 4] = ["off", "native", DEFAULT_TIER, "always"];
pub const DEFAULT_TIER: &str = "auto";

pub struct Peer {
    pub id: &'static str,
    label: &'static str,
    program: &'static str,
    flags: &'static [&'static str],
    version_flag: &'static str,
    forms: &'static [Form],
}

const NODE: Peer = Peer {
    id: "node",
    label: "Node",
    program: "node",
    flags: &[],
    version_flag: "--version",
    forms: &[Form::JavaScript],
};
const LUAJIT: Peer = Peer {
    id: "luajit",
    label: "LuaJIT",
    program: "luajit",
    flags: &[],
    version_flag: "-v",
    forms: &[Form::Lua],
};
pub const LUAJIT_INTERPRETER: Peer =
    Peer { id: "luajit-joff", label: "LuaJIT -joff", flags: &["-joff"], ..LUAJIT };
pub const PEERS: [Peer; 4] =
    [NODE, Peer { id: "bun", label: "Bun", program: "bun", ..NODE }, LUAJIT, LUAJIT_INTERPRETER];

const KINX_FORMS: &[Form] = &[Form::Kinx, Form::Native];

pub struct Engine {
    pub info: EngineInfo,
    /// The forms of a workload that it runs.
    pub forms: &'static [Form],
    program: PathBuf,
    flags: Vec<String>,
}

impl Engine {
    pub fn command(&self, script: &Path, argument: u64) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.flags).arg(script).arg(argument.to_string());
        // Every run starts from the source text and prints plain text.
        command.env("BUN_RUNTIME_TRANSPILER_CACHE_PATH", "0");
        command.env_remove("NODE_COMPILE_CACHE").env_remove("FORCE_COLOR");
        command
    }
}

/// The id of `tier` in the binary given to `--compare`.
pub fn baseline_id(tier: &str) -> String {
    format!("other-{tier}")
}

/// The engines that the options ask for, and the labels of the peers that are not installed.
pub fn gather(options: &Options) -> Result<(Vec<Engine>, Vec<String>)> {
    let wanted = |id: &str| options.engines.iter().any(|wanted| wanted == id);
    let tiers: Vec<&str> = TIERS.into_iter().filter(|tier| wanted(tier)).collect();
    let (mut engines, mut missing) = (Vec::new(), Vec::new());

    if !tiers.is_empty() {
        let (program, version) = match &options.kinx {
            Some(path) => given(path, "--version")?,
            None => (build()?, source_version()),
        };
        engines.extend(tiers.iter().map(|tier| kinx(Role::Tier, tier, &program, &version)));
    }
    if let Some(path) = &options.compare {
        let (program, version) = given(path, "--version")?;
        engines.extend(tiers.iter().map(|tier| kinx(Role::Baseline, tier, &program, &version)));
    }
    for peer in PEERS.iter().filter(|peer| wanted(peer.id)) {
        let Some(program) = find(peer.program) else {
            eprintln!("{} is not installed and is skipped; see bench/install-peers", peer.label);
            missing.push(peer.label.to_owned());
            continue;
        };
        let version = version(&program, peer.version_flag);
        let info =
            EngineInfo { id: peer.id.into(), label: peer.label.into(), role: Role::Peer, version };
        let flags = peer.flags.iter().map(|&flag| flag.into()).collect();
        engines.push(Engine { info, forms: peer.forms, program, flags });
    }
    if let Some(path) = &options.original {
        let (program, version) = given(path, "-v")?;
        let (id, label) = ("kinx-1.1".into(), "Kinx 1.1".into());
        let info = EngineInfo { id, label, role: Role::Original, version };
        engines.push(Engine { info, forms: KINX_FORMS, program, flags: Vec::new() });
    }
    ensure!(!engines.is_empty(), "none of the engines is installed");
    Ok((engines, missing))
}

fn kinx(role: Role, tier: &str, program: &Path, version: &str) -> Engine {
    let id = if role == Role::Baseline { baseline_id(tier) } else { tier.to_owned() };
    Engine {
        info: EngineInfo { label: id.clone(), id, role, version: version.to_owned() },
        forms: KINX_FORMS,
        program: program.to_owned(),
        flags: vec![format!("--jit={tier}")],
    }
}

/// A binary named on the command line, and its version.
fn given(path: &Path, version_flag: &str) -> Result<(PathBuf, String)> {
    ensure!(path.is_file(), "there is no file {}", path.display());
    let program = path::absolute(path)?;
    let version = version(&program, version_flag);
    Ok((program, version))
}

/// Looks where `install-peers` puts engines, then along `PATH`.
fn find(program: &str) -> Option<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let cache = variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")));
    let peers = variable("KINX_PEERS").or_else(|| Some(cache?.join("kinx-peers")));
    let search_path = env::var_os("PATH").unwrap_or_default();
    let folders = peers.map(|peers| peers.join("bin")).into_iter();
    folders.chain(env::split_paths(&search_path)).map(|f| f.join(program)).find(|p| p.is_file())
}

/// Builds the release binary and gives its path, wherever Cargo's target folder is.
fn build() -> Result<PathBuf> {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    // `cargo run` has set these for the harness. Build scripts that watch them would run again.
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(&name);
        }
    }
    let mut cargo = command
        .args(["build", "--release", "--package", "kinx", "--bin", "kinx"])
        .arg("--message-format=json-render-diagnostics")
        .current_dir(crate::root())
        .stdout(Stdio::piped())
        .spawn()
        .context("cannot run cargo")?;
    let messages = BufReader::new(cargo.stdout.take().expect("standard output is piped")).lines();
    let executable = messages.map_while(Result::ok).fold(None, |found, line| {
        let message: serde_json::Value = serde_json::from_str(&line).unwrap_or_default();
        message["executable"].as_str().map(PathBuf::from).or(found)
    });
    ensure!(cargo.wait()?.success(), "kinx does not build");
    executable.context("cargo built no executable")
}

fn source_version() -> String {
    let mut git = Command::new("git");
    git.args(["describe", "--always", "--dirty"]).current_dir(crate::root());
    let commit = first_line(&mut git).map(|commit| format!(" ({commit})")).unwrap_or_default();
    format!("{}{commit}", env!("CARGO_PKG_VERSION"))
}

/// The first word of the program's banner that looks like a version number.
fn version(program: &Path, flag: &str) -> String {
    let banner = first_line(Command::new(program).arg(flag)).unwrap_or_default();
    let mut words = banner.split_whitespace().map(|word| word.trim_start_matches('v'));
    words.find(|word| word.starts_with(|c: char| c.is_ascii_digit())).unwrap_or("unknown").into()
}

/// The first line that `command` prints, if it succeeds.
pub fn first_line(command: &mut Command) -> Option<String> {
    let output = command.output().ok().filter(|output| output.status.success())?;
    String::from_utf8_lossy(&output.stdout).lines().next().map(String::from)
}
