//! Runs one example as a process of its own, in the current folder.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::rules::Rules;
use crate::Failure;

#[derive(Default)]
pub struct Example {
    pub name: String,
    pub code: Option<String>,
    pub expected: Option<String>,
    pub interpreter: Option<String>,
    pub arguments: Vec<String>,
}

/// The file of an example's code, which is removed when this is dropped.
struct TestFile(PathBuf);

impl TestFile {
    /// A file that is there already is someone's work, so this takes a longer name instead.
    fn create(mut path: PathBuf, code: &str) -> io::Result<TestFile> {
        loop {
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                    let name = path.file_name().ok_or(error)?.to_string_lossy();
                    path.set_file_name(format!("_{name}"));
                }
                file => {
                    let (mut file, created) = (file?, TestFile(path));
                    return file.write_all(code.as_bytes()).map(|()| created);
                }
            }
        }
    }
}

impl Drop for TestFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

/// Blank lines at the ends, and spaces at the end of a line, make no difference.
fn significant(text: &str) -> impl Iterator<Item = &str> {
    text.trim().lines().map(str::trim_end)
}

impl Example {
    /// Takes in a heading such as `Code (ruby)` or `Code [args -> 1 2]`.
    pub fn configure(&mut self, interpreter: &str, heading: &str) {
        self.interpreter = Some(interpreter.trim().to_owned()).filter(|name| !name.is_empty());
        let arguments = heading.split_once("[args ->").and_then(|rest| rest.1.rsplit_once(']'));
        let arguments = arguments.map_or("", |list| list.0);
        self.arguments = arguments.split_whitespace().map(String::from).collect();
    }

    /// What is wrong with it, if anything.
    pub fn fault(&self, rules: &Rules) -> Result<Option<String>, Failure> {
        let (Some(code), Some(expected)) = (&self.code, &self.expected) else {
            return Ok(Some("it needs both a block of code and a block of result".into()));
        };
        let file = TestFile::create(rules.test_file.clone(), code);
        let file = file.map_err(Failure::of("create", &rules.test_file))?;
        let interpreter = self.interpreter.as_ref().unwrap_or(&rules.interpreter);
        Ok(match self.output(interpreter, &file.0) {
            Ok(printed) if significant(&printed).eq(significant(expected)) => None,
            Ok(printed) => Some(format!("expected:\n{expected}printed:\n{printed}")),
            Err(error) => Some(format!("cannot run {interpreter}: {error}")),
        })
    }

    /// Standard output and standard error, in the order that they were written.
    fn output(&self, interpreter: &str, file: &Path) -> io::Result<String> {
        let mut words = interpreter.split_whitespace();
        let program = match words.next() {
            None | Some("kinx") => std::env::current_exe()?,
            Some(program) => program.into(),
        };
        let (mut reader, writer) = io::pipe()?;
        let mut child = Command::new(program)
            .args(words)
            .arg(file)
            .args(&self.arguments)
            .stdin(Stdio::null())
            .stdout(writer.try_clone()?)
            .stderr(writer)
            .spawn()?;
        let mut printed = Vec::new();
        let read = reader.read_to_end(&mut printed);
        child.wait().and(read).map(|_| String::from_utf8_lossy(&printed).into_owned())
    }
}
