//! Runs a program under the interpreter alone, and holds every other mode to what that did.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;
use std::{fmt, io, thread};

use fastrand::Rng;

/// A program that the interpreter has not finished by then is passed over.
const REFERENCE_LIMIT: Duration = Duration::from_secs(3);
/// Any other mode that takes this long is taken to hang.
const LIMIT: Duration = Duration::from_secs(90);
const PASSES: [&str; 9] = [
    "inline",
    "peel",
    "control-flow",
    "representation",
    "loads",
    "dead-code",
    "escape",
    "ranges",
    "rotate",
];

/// The functions that all programs share. Compiling them each time would be a third of the work.
const PRELUDE: [&str; 5] = ["show", "flush", "report", "pick", "drive"];

/// Flags for `kinx`.
#[derive(Clone)]
pub struct Mode(String);

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Three modes that every program gets, and one of the others.
pub fn modes(seed: u64) -> Vec<Mode> {
    let mut random = Rng::with_seed(seed);
    let [plain, exits, stress, auto] =
        [(); 4].map(|()| format!("--jit=auto --jit-threshold={}", random.u32(2..12)));
    let other = match random.u32(..10) {
        0..3 => "--jit=always".to_owned(),
        3 => format!("--jit=always --force-exits={seed}"),
        4 => "--jit=always --gc-stress".to_owned(),
        5 => "--jit=native".to_owned(),
        // In the background, and with a limit on the heap, which makes loops poll for interrupts.
        6 => format!("{auto} --max-heap=1G"),
        _ => format!("{auto} --jit-sync --disable-pass={}", PASSES[random.usize(..PASSES.len())]),
    };
    let usual = [
        format!("{plain} --jit-sync"),
        format!("{exits} --jit-sync --force-exits={seed}"),
        format!("{stress} --jit-sync --gc-stress"),
    ];
    usual.into_iter().chain([other]).map(Mode).collect()
}

pub enum Verdict {
    Same,
    /// The interpreter took too long, or did not reach the program's end, so it shows nothing.
    Unfit(String),
    Different(Difference),
}

pub struct Difference {
    pub mode: Mode,
    pub description: String,
}

#[derive(PartialEq)]
struct Outcome {
    /// `None` for a signal.
    status: Option<i32>,
    output: String,
    errors: String,
}

impl Outcome {
    fn is_crash(&self) -> bool {
        !matches!(self.status, Some(0 | 1))
    }

    /// Whether it, or one of its batch, has stopped short: at any error but the grammar's `ending`.
    fn is_cut_short(&self) -> bool {
        let ending = ["Uncaught exception", "RuntimeException: last", "Stack Trace", "  "];
        !self.errors.lines().all(|line| ending.iter().any(|start| line.starts_with(start)))
    }

    fn describe(&self, expected: &Outcome) -> String {
        if self.is_crash() {
            let errors: Vec<_> = self.errors.trim().lines().take(3).collect();
            return format!("crashed with status {:?}: {}", self.status, errors.join(" "));
        }
        let [expected, actual] = [expected, self].map(|outcome| {
            format!("{}{}status {:?}", outcome.output, outcome.errors, outcome.status)
        });
        let mut pairs = (1..).zip(expected.lines().zip(actual.lines()));
        let (line, (expected, actual)) = pairs.find(|(_, (a, b))| a != b).unwrap_or_default();
        format!("line {line} is\n  {actual:.300}\nbut the interpreter gives\n  {expected:.300}")
    }
}

pub struct Runner {
    binary: PathBuf,
    folder: PathBuf,
    /// Two runners in one folder would run each other's programs.
    _lock: fs::File,
    /// No process is started while this file exists.
    pub pause_file: Option<PathBuf>,
}

impl Runner {
    /// The runner keeps its files in `folder`.
    pub fn new(binary: &Path, folder: &Path) -> io::Result<Runner> {
        fs::create_dir_all(folder)?;
        let lock = fs::File::open(folder)?;
        lock.try_lock().map_err(|why| {
            io::Error::other(format!(
                "cannot have {} alone ({why}); try --folder",
                folder.display()
            ))
        })?;
        let (binary, folder) = (binary.canonicalize()?, folder.to_owned());
        Ok(Runner { binary, folder, pause_file: None, _lock: lock })
    }

    pub fn compare(&self, source: &str, modes: &[Mode]) -> io::Result<Verdict> {
        fs::write(self.folder.join("program.kx"), source)?;
        let different = |mode: &Mode, description| {
            Ok(Verdict::Different(Difference { mode: mode.clone(), description }))
        };
        let reference = Mode("--jit=off --max-heap=256M".to_owned());
        let Some(expected) = self.run(&reference, REFERENCE_LIMIT)? else {
            return Ok(Verdict::Unfit("it is too slow".to_owned()));
        };
        if expected.is_crash() {
            return different(&reference, expected.describe(&expected));
        }
        if expected.is_cut_short() {
            return Ok(Verdict::Unfit(expected.errors));
        }
        for mode in modes {
            match self.run(mode, LIMIT)? {
                Some(actual) if actual == expected => {}
                Some(actual) => return different(mode, actual.describe(&expected)),
                None => return different(mode, "it does not end".to_owned()),
            }
        }
        Ok(Verdict::Same)
    }

    /// `None` if it outlasts `limit`.
    fn run(&self, mode: &Mode, limit: Duration) -> io::Result<Option<Outcome>> {
        while self.pause_file.as_ref().is_some_and(|file| file.exists()) {
            thread::sleep(Duration::from_millis(200));
        }
        let errors = self.folder.join("errors");
        let mut child = Command::new(&self.binary)
            .args(mode.0.split(' '))
            .args(PRELUDE.map(|name| format!("--jit-skip={name}")))
            .arg("program.kx")
            .current_dir(&self.folder)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(File::create(&errors)?)
            .spawn()?;
        // The pipe ends when the process does, and a channel can be waited for with a limit.
        let mut pipe = child.stdout.take().expect("it was asked for");
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let mut bytes = Vec::new();
            sender.send(pipe.read_to_end(&mut bytes).map(|_| bytes))
        });
        let Ok(output) = receiver.recv_timeout(limit) else {
            child.kill()?;
            return child.wait().map(|_| None);
        };
        let status = child.wait()?.code();
        let [output, errors] =
            [output?, fs::read(errors)?].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ok(Some(Outcome { status, output, errors }))
    }
}
