//! The `.spectest` file: where the pages are, how their parts are told, and what runs the examples.

use std::path::{Path, PathBuf};

use fancy_regex::Regex;
use kinx::{Bytes, Engine, FromValue, Type, Value};

use crate::Failure;

/// A regular expression. An empty one matches nothing.
pub struct Pattern(Option<Regex>);

impl Pattern {
    /// The last group of each match in `line`, which is empty if it took no part.
    pub fn all<'a>(&'a self, line: &'a str) -> impl Iterator<Item = &'a str> {
        let matches = self.0.iter().flat_map(move |regex| regex.captures_iter(line));
        let matches = matches.map_while(Result::ok);
        matches.map(|groups| groups.get(groups.len() - 1).map_or("", |group| group.as_str()))
    }

    /// That of the first match.
    pub fn captures<'a>(&'a self, line: &'a str) -> Option<&'a str> {
        self.all(line).next()
    }
}

pub struct Rules {
    pub root: PathBuf,
    pub ignored: Vec<PathBuf>,
    pub test_file: PathBuf,
    pub interpreter: String,
    pub first_page: Pattern,
    pub link: Pattern,
    pub title: Pattern,
    pub examples_start: Pattern,
    pub examples_end: Pattern,
    pub example: Pattern,
    pub code: Pattern,
    pub result: Pattern,
    pub block_start: Pattern,
    pub block_end: Pattern,
}

fn setting<T: FromValue>(settings: &Value, key: &str) -> Result<Option<T>, String> {
    settings.get(key).map_err(|error| format!("{key}: {error}"))
}

impl Rules {
    pub fn read(path: &Path) -> Result<Rules, Failure> {
        let text = std::fs::read(path).map_err(Failure::of("read", path))?;
        Rules::parse(text).map_err(|problem| Failure(format!("{}: {problem}", path.display())))
    }

    fn parse(text: Vec<u8>) -> Result<Rules, String> {
        // The file is JSON as Kinx reads it, which allows more than the standard does.
        let engine = Engine::new();
        let text = Bytes(text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text).to_vec());
        let parsed =
            engine.global::<Value>("JSON").and_then(|json| json.call_method("parse", (text,)));
        let settings: Value = parsed.map_err(|error| error.to_string())?;
        if settings.type_of() != Type::Object {
            return Err("it must hold a JSON object".into());
        }
        let text = |key, default: &str| {
            setting::<String>(&settings, key).map(|text| text.unwrap_or_else(|| default.into()))
        };
        let pattern = |key, default| {
            let text = text(key, default)?;
            let regex = (!text.is_empty()).then(|| Regex::new(&text)).transpose();
            regex.map(Pattern).map_err(|error| format!("{key}: {error}"))
        };
        let ignored: Vec<String> = setting(&settings, "ignoreFiles")?.unwrap_or_default();
        Ok(Rules {
            root: text("root", ".")?.into(),
            ignored: ignored.into_iter().map(PathBuf::from).collect(),
            test_file: text("testfile", "test.kx")?.into(),
            interpreter: text("interpreter", "kinx")?,
            first_page: pattern("topLevelFilePattern", r"^(README|CONTENTS|index)\.md$")?,
            link: pattern("linkPattern", r"\]\s*\(([^)#]+\.md)[#)]")?,
            title: pattern("targetNamePattern", r"^#\s+(.+)")?,
            examples_start: pattern("startTestPattern", r"^#{2,}\s+Examples")?,
            examples_end: pattern("endTestPattern", "")?,
            example: pattern("testNamePattern", r"^#{2,}\s+Example\s+\d+[.)]?\s+(.+)")?,
            code: pattern("startCodePattern", r"^#{2,}\s+Code(?:\s+\(([^)]+)\))?")?,
            result: pattern("startResultPattern", r"^#{2,}\s+Result")?,
            block_start: pattern("codeBlockStart", "^```")?,
            block_end: pattern("codeBlockEnd", "^```")?,
        })
    }
}
