//! A weighted grammar, in the notation that the head of `programs.grammar` explains.

/// A set of the flags that a grammar names, one bit each.
pub type Flags = u32;

pub struct Grammar {
    pub sorts: Vec<Sort>,
}

#[derive(Default)]
pub struct Sort {
    pub name: String,
    pub rules: Vec<Rule>,
    pub sets: Flags,
    pub clears: Flags,
    /// How deep it may nest in itself, and the sort that stands in for it below that.
    pub limit: Option<(u32, usize)>,
    /// Whether it draws new tastes for everything inside it.
    pub has_tastes: bool,
    /// Whether its weights hold whatever the tastes.
    pub is_steady: bool,
}

pub struct Rule {
    pub weight: u32,
    pub needs: Flags,
    pub parts: Vec<Part>,
}

pub enum Part {
    Text(String),
    Sort(usize),
}

/// The names that a grammar's text uses.
struct Names<'a> {
    sorts: Vec<&'a str>,
    flags: Vec<&'a str>,
}

impl<'a> Names<'a> {
    fn sort(&self, name: &str) -> usize {
        let index = self.sorts.iter().position(|&sort| sort == name);
        index.unwrap_or_else(|| panic!("the grammar has no sort `{name}`"))
    }

    fn flag(&mut self, name: &'a str) -> Flags {
        if !self.flags.contains(&name) {
            self.flags.push(name);
        }
        1 << self.flags.iter().take_while(|&&flag| flag != name).count()
    }

    fn heading(&mut self, line: &'a str) -> Sort {
        let (name, options) = line.split_once(':').expect("a heading has a colon");
        let mut sort = Sort { name: name.to_owned(), ..Sort::default() };
        for word in options.split_whitespace() {
            match (word.split_at(1), word.split_once('>')) {
                (("+", flag), _) => sort.sets |= self.flag(flag),
                (("-", flag), _) => sort.clears |= self.flag(flag),
                (_, Some((depth, other))) => {
                    sort.limit = Some((depth.parse().expect("a depth"), self.sort(other)));
                }
                _ if word == "tastes" => sort.has_tastes = true,
                _ if word == "steady" => sort.is_steady = true,
                _ => panic!("the grammar has an unknown option `{word}`"),
            }
        }
        sort
    }

    fn rule(&mut self, line: &'a str) -> Rule {
        let (head, template) = line.split_once(' ').unwrap_or((line, ""));
        let mut words = head.split('?');
        let weight = words.next().and_then(|weight| weight.parse().ok());
        Rule {
            weight: weight.unwrap_or_else(|| panic!("the rule `{line}` has no weight")),
            needs: words.fold(0, |all, flag| all | self.flag(flag)),
            parts: self.template(template),
        }
    }

    fn template(&self, template: &str) -> Vec<Part> {
        let text = |text: &str| Part::Text(text.replace("\\n", "\n"));
        let mut pieces = template.split('$');
        let mut parts = Vec::from_iter(pieces.next().map(text));
        for piece in pieces {
            let rest = piece.trim_start_matches(|c: char| c.is_ascii_lowercase() || c == '_');
            parts.extend([Part::Sort(self.sort(&piece[..piece.len() - rest.len()])), text(rest)]);
        }
        parts
    }
}

impl Grammar {
    /// The grammar of the programs that are aimed at the optimizer.
    pub fn of_programs() -> Grammar {
        let lines = include_str!("programs.grammar").lines();
        let lines = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
        let headings = lines.clone().filter(|line| !line.starts_with(' '));
        let sorts = headings.filter_map(|line| Some(line.split_once(':')?.0)).collect();
        let mut names = Names { sorts, flags: Vec::new() };
        let mut sorts: Vec<Sort> = Vec::new();
        for line in lines {
            if !line.starts_with(' ') {
                sorts.push(names.heading(line));
                continue;
            }
            let rules = &mut sorts.last_mut().expect("a heading comes first").rules;
            match line.trim_start().strip_prefix("| ") {
                Some(more) => {
                    let parts = &mut rules.last_mut().expect("a rule comes first").parts;
                    parts.extend(names.template(&format!("\n{more}")));
                }
                None => rules.push(names.rule(line.trim_start())),
            }
        }
        Grammar { sorts }
    }

    pub(crate) fn sort(&self, name: &str) -> usize {
        self.sorts.iter().position(|sort| sort.name == name).expect("the grammar has the sort")
    }
}
