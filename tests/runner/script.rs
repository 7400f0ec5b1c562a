//! A script under test: what its comments ask for, and whether each run gives that.
//!
//! | Comment | Meaning |
//! | --- | --- |
//! | `// expect: TEXT` | The next line of standard output. `NAME.out` beside `NAME.kx` can hold them all instead. |
//! | `// expect error: TEXT` | The next line of standard error. |
//! | `// exit: N` | The exit status, if it is not 0. |
//! | `// flags: ...`, `// args: ...` | Words that go before and after the script's name. |
//! | `// needs: FEATURE` | The test is ignored in a build without that Cargo feature. |
//! | `// ulimit: ...` | Arguments for the shell's `ulimit`, such as `-v 2000000`. |
//! | `// no gc-stress` | The script allocates too much to collect at each allocation. |
//! | `// no emulator` | The test is ignored under an emulator. The script says why. |
//!
//! Both streams are compared whole, apart from blanks at the ends of lines, so output that a
//! script does not expect fails it.

use std::fs;
use std::path::{Path, PathBuf};

use libtest_mimic::Trial;
use similar::TextDiff;

use super::FIXTURES;
use super::command::{Outcome, Scratch, emulator};

const TIERS: [&[&str]; 3] =
    [&["--jit=off"], &["--jit=auto", "--jit-threshold=2", "--jit-sync"], &["--jit=always"]];
const GC_STRESS: &[&str] = &["--gc-stress", "--jit-threshold=2", "--jit-sync"];

/// What `// needs:` can name, and whether this build has it.
const FEATURES: &[(&str, bool)] = &[
    ("http", cfg!(feature = "http")),
    ("sqlite", cfg!(feature = "sqlite")),
    ("xml", cfg!(feature = "xml")),
    ("zip", cfg!(feature = "zip")),
];

pub struct Script {
    file_name: String,
    source: Vec<u8>,
    output: Option<String>,
    fixtures: Option<PathBuf>,
}

impl Script {
    pub fn new(file_name: &str, source: impl Into<Vec<u8>>) -> Self {
        Self { file_name: file_name.into(), source: source.into(), output: None, fixtures: None }
    }

    /// Gives the expected output apart from the source.
    pub fn printing(self, output: &str) -> Self {
        Self { output: Some(output.into()), ..self }
    }

    /// Takes the expected output from beside the script's file, and the nearest fixtures above it.
    pub fn located(mut self, root: &Path, path: &Path) -> Self {
        self.output = fs::read_to_string(path.with_extension("out")).ok();
        let above = path.ancestors().take_while(|folder| *folder != root);
        self.fixtures = above.map(|folder| folder.join(FIXTURES)).find(|folder| folder.is_dir());
        self
    }

    pub fn into_trial(self, name: String) -> Trial {
        match Plan::read(&String::from_utf8_lossy(&self.source), self.output.as_deref()) {
            Ok(plan) => {
                let is_ignored = plan.is_ignored;
                Trial::test(name, move || Ok(self.check(&plan)?)).with_ignored_flag(is_ignored)
            }
            Err(fault) => Trial::test(name, || Err(fault.into())),
        }
    }

    fn check(&self, plan: &Plan) -> Result<(), String> {
        for mode in TIERS.into_iter().chain(plan.stresses_gc.then_some(GC_STRESS)) {
            let scratch = Scratch::new();
            scratch.write(&self.file_name, &self.source);
            if let Some(fixtures) = &self.fixtures {
                scratch.copy_folder(fixtures);
            }
            let words = plan.flags.iter().chain([&self.file_name]).chain(&plan.arguments);
            let words: Vec<_> = mode.iter().copied().chain(words.map(String::as_str)).collect();
            scratch
                .run(&words, &plan.limits)
                .and_then(|outcome| plan.compare(&outcome))
                .map_err(|fault| format!("kinx {}\n{fault}", words.join(" ")))?;
        }
        Ok(())
    }
}

/// How a script is run, and what must come of it.
struct Plan {
    flags: Vec<String>,
    arguments: Vec<String>,
    limits: Vec<String>,
    stresses_gc: bool,
    is_ignored: bool,
    stdout: String,
    stderr: String,
    status: i32,
}

impl Plan {
    fn read(source: &str, output: Option<&str>) -> Result<Self, String> {
        let after = |marker: &'static str| {
            source.lines().filter_map(move |line| Some(line.split_once(marker)?.1))
        };
        let words = |marker| after(marker).flat_map(str::split_whitespace).map(String::from);
        let text = |marker| -> String {
            after(marker).flat_map(|line| [line.strip_prefix(' ').unwrap_or(line), "\n"]).collect()
        };

        let (mut stdout, stderr) = (text("// expect:"), text("// expect error:"));
        if let Some(output) = output {
            if !stdout.is_empty() {
                return Err("the script has both `// expect:` comments and a .out file".into());
            }
            stdout = output.into();
        }
        let status = match words("// exit:").next() {
            Some(word) => word.parse().map_err(|_| format!("`// exit: {word}` is no number"))?,
            None if stdout.is_empty() && stderr.is_empty() => {
                return Err("the script expects nothing".into());
            }
            None => 0,
        };
        let mut is_ignored = source.contains("// no emulator") && emulator().is_some();
        for needed in words("// needs:") {
            let (_, is_built) = (FEATURES.iter().find(|(name, _)| *name == needed))
                .ok_or_else(|| format!("FEATURES in {} does not list `{needed}`", file!()))?;
            is_ignored |= !is_built;
        }
        Ok(Self {
            flags: words("// flags:").collect(),
            arguments: words("// args:").collect(),
            limits: after("// ulimit:").map(String::from).collect(),
            stresses_gc: !source.contains("// no gc-stress"),
            is_ignored,
            stdout,
            stderr,
            status,
        })
    }

    fn compare(&self, outcome: &Outcome) -> Result<(), String> {
        let mut faults = difference("standard output", &self.stdout, &outcome.stdout);
        faults += &difference("standard error", &self.stderr, &outcome.stderr);
        if outcome.status.code() != Some(self.status) {
            faults += &format!("expected status {}, got {}\n", self.status, outcome.status);
        }
        if faults.is_empty() { Ok(()) } else { Err(faults) }
    }
}

/// The start of a diff of the two texts. It is empty if they have the same lines.
fn difference(stream: &str, expected: &str, actual: &str) -> String {
    const SHOWN_LINES: usize = 60;
    let [expected, actual] = [expected, actual]
        .map(|text| text.lines().flat_map(|line| [line.trim_end(), "\n"]).collect::<String>());
    let diff = TextDiff::from_lines(&expected, &actual);
    let diff = diff.unified_diff().context_radius(1).header("expected", stream).to_string();
    diff.split_inclusive('\n').take(SHOWN_LINES).collect()
}
