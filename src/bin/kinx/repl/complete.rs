//! What Tab offers. It reads the values along a path such as `a.b.`, and calls none of them.

use kinx::{Engine, Value};

use super::commands::ORDERS;
use super::highlight::is_in_word;

/// Splits off the name that `text` ends in.
fn last_word(text: &str) -> (&str, &str) {
    text.split_at(text.trim_end_matches(is_in_word).len())
}

/// The value that `text` ends in, or for a literal, one of its type.
fn receiver(engine: &Engine, text: &str) -> Option<Value> {
    let (mut before, mut word) = last_word(text);
    let mut properties = Vec::new();
    while let Some(owner) = before.strip_suffix('.').filter(|_| !word.is_empty()) {
        properties.push(word);
        (before, word) = last_word(owner);
    }
    let root = match (word.chars().next(), before.chars().last()) {
        (Some('0'..='9'), _) => engine.value(0),
        (Some(_), _) => engine.global(word),
        (None, Some('"' | '\'')) => engine.value(""),
        (None, Some(']')) => engine.object(),
        (None, _) => return None,
    };
    properties.into_iter().try_rfold(root.ok()?, |owner, name| owner.get(name).ok())
}

/// Where the name before the cursor starts, and what it can become.
pub fn candidates(engine: &Engine, typed: &str) -> (usize, Vec<String>) {
    let (before, prefix) = last_word(typed);
    let mut names = match before.strip_suffix('.').filter(|owner| !owner.ends_with('.')) {
        Some("") => ORDERS.iter().map(|order| order.name[1..].to_owned()).collect(),
        Some(owner) => {
            receiver(engine, owner).and_then(|value| value.member_names().ok()).unwrap_or_default()
        }
        // At the start of a line, Tab indents.
        None if typed.trim().is_empty() => return (typed.len(), vec!["    ".into()]),
        None => Engine::library_names().map(String::from).chain(engine.declared_names()).collect(),
    };
    let is_offered = |name: &str| !name.starts_with('_') || prefix.starts_with('_');
    names.retain(|name| {
        name.starts_with(prefix) && name.chars().all(is_in_word) && is_offered(name)
    });
    names.sort_unstable();
    names.dedup();
    (before.len(), names)
}

#[test]
fn names_members_and_commands_are_offered() {
    let engine = Engine::new();
    engine.eval::<()>("var shape = { corner: { left: 1, lower: 2 } };").unwrap();
    let offered = |typed| candidates(&engine, typed);
    assert_eq!(offered("1 + sha"), (4, vec!["shape".into()]));
    assert_eq!(offered("f(shape.corner.lo"), (15, vec!["lower".into()]));
    assert_eq!(offered("System.printl").1, ["println"]);
    assert_eq!(offered("'é'.toUpp").1, ["toUpper"]);
    assert_eq!(offered("1..sha").1, ["shape"]);
    assert_eq!(offered(".h").1, ["help", "history"]);
    assert!(offered("nothing.at.all").1.is_empty());
}
