//! Finds the links and the examples of a page. Inside a block of code, nothing is a heading.

use super::example::Example;
use super::rules::Rules;

#[derive(Default)]
pub struct Page {
    pub title: String,
    pub links: Vec<String>,
    pub examples: Vec<Example>,
}

/// What the next block of code is.
enum Awaited {
    Nothing,
    Code,
    Result,
}

impl Page {
    pub fn parse(text: &str, rules: &Rules) -> Page {
        let (mut page, mut awaited, mut is_in_examples) =
            (Page::default(), Awaited::Nothing, false);
        let mut lines = text.trim_start_matches('\u{feff}').lines();
        while let Some(line) = lines.next() {
            let example = page.examples.last_mut().filter(|_| is_in_examples);
            if rules.block_start.captures(line).is_some() {
                let block =
                    lines.by_ref().take_while(|line| rules.block_end.captures(line).is_none());
                let block = Some(block.flat_map(|line| [line, "\n"]).collect());
                match (std::mem::replace(&mut awaited, Awaited::Nothing), example) {
                    (Awaited::Code, Some(example)) => example.code = block,
                    (Awaited::Result, Some(example)) => example.expected = block,
                    _ => {}
                }
            } else if let (Some(heading), Some(example)) = (rules.code.captures(line), example) {
                example.configure(heading, line);
                awaited = Awaited::Code;
            } else if rules.result.captures(line).is_some() {
                awaited = Awaited::Result;
            } else if let Some(name) = rules.example.captures(line).filter(|_| is_in_examples) {
                page.examples.push(Example { name: name.trim().into(), ..Example::default() });
            } else if rules.examples_start.captures(line).is_some() {
                is_in_examples = true;
            } else if rules.examples_end.captures(line).is_some() {
                is_in_examples = false;
            } else {
                page.note(line, rules);
            }
        }
        page
    }

    fn note(&mut self, line: &str, rules: &Rules) {
        if let Some(title) = rules.title.captures(line).filter(|_| self.title.is_empty()) {
            self.title = title.trim().into();
        }
        self.links
            .extend(rules.link.all(line).filter(|link| !link.contains("://")).map(String::from));
    }
}
