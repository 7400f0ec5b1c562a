//! `--exec:spectest`: runs the examples in a tree of Markdown pages, and compares what they print.
//!
//! | Module | Job |
//! | --- | --- |
//! | `rules` | The `.spectest` file |
//! | `page` | Finding the links and examples of a page |
//! | `example` | Running one example |

mod example;
mod page;
mod rules;

use std::collections::HashSet;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use self::page::Page;
use self::rules::Rules;
use crate::command::Command;
use crate::{FAILURE, Failure};

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
    missing_pages: usize,
}

/// Progress is no reason to stop testing when it cannot be written.
fn say(text: &str) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

fn first_pages(rules: &Rules) -> Result<Vec<PathBuf>, Failure> {
    let entries = fs::read_dir(&rules.root).map_err(Failure::of("read", &rules.root))?;
    let is_first = |name: &str| rules.first_page.captures(name).is_some();
    let entries =
        entries.flatten().filter(|entry| entry.file_name().to_str().is_some_and(is_first));
    let mut pages: Vec<_> = entries.map(|entry| entry.path()).collect();
    pages.sort();
    if pages.is_empty() {
        return Err(Failure(format!("{} has no page to start from", rules.root.display())));
    }
    Ok(pages)
}

pub fn run(command: &Command) -> Result<u8, Failure> {
    // Kinx 1.1's `-v` asks for the details, which are always shown.
    let arguments: Vec<_> = command.arguments.iter().filter(|arg| *arg != "-v").collect();
    let rules = Rules::read(match arguments[..] {
        [] => Path::new(".spectest"),
        [path] => Path::new(path),
        _ => return Err(Failure("--exec:spectest takes at most one file of rules".into())),
    })?;
    let mut seen: HashSet<_> = rules.ignored.iter().flat_map(fs::canonicalize).collect();
    let mut waiting: Vec<_> = first_pages(&rules)?.into_iter().rev().collect();
    let mut tally = Tally::default();
    while let Some(path) = waiting.pop() {
        match fs::canonicalize(&path).map(|real| seen.insert(real)) {
            Ok(true) => {
                let text = fs::read(&path).map_err(Failure::of("read", &path))?;
                let page = Page::parse(&String::from_utf8_lossy(&text), &rules);
                test(&path, &page, &rules, &mut tally)?;
                waiting
                    .extend(page.links.iter().rev().map(|link| path.with_file_name("").join(link)));
            }
            Ok(false) => {}
            Err(_) => {
                tally.missing_pages += 1;
                say(&format!("{}: warning: there is no such page", path.display()));
            }
        }
    }
    let Tally { passed, failed, missing_pages } = tally;
    say(&format!("\n<Test Result>\n    Total Test Cases: {:8}", passed + failed));
    for (name, count) in [("Successful", passed), ("Failed", failed), ("Warning", missing_pages)] {
        say(&format!("        {name:12}: {count:8}"));
    }
    Ok(if failed == 0 { 0 } else { FAILURE })
}

fn test(path: &Path, page: &Page, rules: &Rules, tally: &mut Tally) -> Result<(), Failure> {
    say(&format!("{}: {}", path.display(), page.title));
    for example in &page.examples {
        let fault = example.fault(rules)?;
        let (verdict, count) = match fault {
            None => ("successful", &mut tally.passed),
            Some(_) => ("FAILED", &mut tally.failed),
        };
        *count += 1;
        say(&format!("    {:.<60} {verdict}", format!("{} ", example.name)));
        fault.iter().flat_map(|text| text.lines()).for_each(|line| say(&format!("        {line}")));
    }
    Ok(())
}
