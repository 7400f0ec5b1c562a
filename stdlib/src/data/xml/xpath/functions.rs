//! The 27 functions of XPath 1.0. Lengths and positions count characters, from 1.

use std::ops::RangeInclusive;

use super::axis::Item;
use super::evaluate::Outcome::{self, Boolean, Nodes, Number, Text};
use super::evaluate::{Focus, node_set, parse_number};
use crate::data::xml::tree::{Name, NodeId, Tree};

pub struct Function {
    pub name: &'static str,
    pub arity: RangeInclusive<usize>,
    body: Body,
}

/// It gives `None` if it needs a node set and has something else.
type Body = fn(&Call<'_>) -> Option<Outcome>;

const fn function(name: &'static str, arity: RangeInclusive<usize>, body: Body) -> Function {
    Function { name, arity, body }
}

static FUNCTIONS: [Function; 27] = [
    function("last", 0..=0, |call| Some(Number(call.focus.size as f64))),
    function("position", 0..=0, |call| Some(Number(call.focus.position as f64))),
    function("count", 1..=1, |call| Some(Number(call.nodes()?.len() as f64))),
    function("id", 1..=1, id),
    function("local-name", 0..=1, |call| call.name_part(Name::local)),
    function("namespace-uri", 0..=1, |call| call.name_part(|name| &name.namespace)),
    function("name", 0..=1, |call| call.name_part(|name| &name.qualified)),
    function("string", 0..=1, |call| Some(Text(call.text(0)))),
    function("concat", 2..=usize::MAX, |call| {
        Some(Text(call.arguments.iter().map(|part| part.text(call.tree)).collect()))
    }),
    function("starts-with", 2..=2, |call| Some(Boolean(call.text(0).starts_with(&call.text(1))))),
    function("contains", 2..=2, |call| Some(Boolean(call.text(0).contains(&call.text(1))))),
    function("substring-before", 2..=2, |call| Some(Text(call.split().0))),
    function("substring-after", 2..=2, |call| Some(Text(call.split().1))),
    function("substring", 2..=3, substring),
    function("string-length", 0..=1, |call| Some(Number(call.text(0).chars().count() as f64))),
    function("normalize-space", 0..=1, |call| {
        Some(Text(call.text(0).split_ascii_whitespace().collect::<Vec<_>>().join(" ")))
    }),
    function("translate", 3..=3, translate),
    function("boolean", 1..=1, |call| Some(Boolean(call.arguments[0].boolean()))),
    function("not", 1..=1, |call| Some(Boolean(!call.arguments[0].boolean()))),
    function("true", 0..=0, |_| Some(Boolean(true))),
    function("false", 0..=0, |_| Some(Boolean(false))),
    function("lang", 1..=1, lang),
    function("number", 0..=1, |call| Some(Number(call.number(0)))),
    function("sum", 1..=1, |call| {
        Some(Number(call.nodes()?.iter().map(|item| parse_number(&item.text(call.tree))).sum()))
    }),
    function("floor", 1..=1, |call| Some(Number(call.number(0).floor()))),
    function("ceiling", 1..=1, |call| Some(Number(call.number(0).ceil()))),
    function("round", 1..=1, |call| Some(Number(round(call.number(0))))),
];

impl Function {
    pub fn named(name: &str) -> Option<&'static Function> {
        FUNCTIONS.iter().find(|function| function.name == name)
    }

    /// The parser has checked the number of arguments. A missing first one is the context node.
    pub fn call(&self, tree: &Tree, focus: Focus, mut arguments: Vec<Outcome>) -> Option<Outcome> {
        if arguments.is_empty() {
            arguments.push(Nodes(vec![focus.item]));
        }
        (self.body)(&Call { tree, focus, arguments })
    }
}

struct Call<'a> {
    tree: &'a Tree,
    focus: Focus,
    arguments: Vec<Outcome>,
}

impl Call<'_> {
    fn text(&self, index: usize) -> String {
        self.arguments[index].text(self.tree)
    }

    fn number(&self, index: usize) -> f64 {
        self.arguments[index].number(self.tree)
    }

    fn nodes(&self) -> Option<&[Item]> {
        if let Nodes(items) = &self.arguments[0] { Some(items) } else { None }
    }

    fn name_part(&self, part: fn(&Name) -> &str) -> Option<Outcome> {
        Some(Text(self.nodes()?.first().map_or("", |item| part(item.name(self.tree))).to_owned()))
    }

    /// The first argument before and after the second; both `""` if it does not occur.
    fn split(&self) -> (String, String) {
        let text = self.text(0);
        let (before, after) = text.split_once(&self.text(1)).unwrap_or_default();
        (before.to_owned(), after.to_owned())
    }
}

/// Halves go towards positive infinity.
fn round(x: f64) -> f64 {
    if x - x.floor() >= 0.5 { x.ceil() } else { x.floor() }
}

fn id(call: &Call<'_>) -> Option<Outcome> {
    let lists = match call.nodes() {
        Some(items) => items.iter().map(|item| item.text(call.tree)).collect(),
        None => vec![call.text(0)],
    };
    let ids = lists.iter().flat_map(|list| list.split_ascii_whitespace());
    let found = ids.filter_map(|id| call.tree.element_with_id(NodeId::DOCUMENT, id.as_bytes()));
    Some(node_set(call.tree, found.map(Item::from).collect()))
}

fn substring(call: &Call<'_>) -> Option<Outcome> {
    let start = round(call.number(1));
    let end = if call.arguments.len() > 2 { start + round(call.number(2)) } else { f64::INFINITY };
    let text = call.text(0);
    let kept = text.chars().zip(1_usize..).filter(|&(_, at)| (start..end).contains(&(at as f64)));
    Some(Text(kept.map(|(c, _)| c).collect()))
}

fn translate(call: &Call<'_>) -> Option<Outcome> {
    let (from, to) = (call.text(1), call.text(2));
    let replace = |c| from.chars().position(|it| it == c).map_or(Some(c), |at| to.chars().nth(at));
    Some(Text(call.text(0).chars().filter_map(replace).collect()))
}

fn lang(call: &Call<'_>) -> Option<Outcome> {
    let lineage = call.tree.lineage(call.focus.item.node);
    let mut attributes = lineage.flat_map(|id| &call.tree[id].content.attributes);
    let nearest = attributes.find(|attribute| &*attribute.name.qualified == "xml:lang");
    let with_dash = |language: &str| format!("{}-", language.to_ascii_lowercase());
    let wanted = with_dash(&call.text(0));
    Some(Boolean(nearest.is_some_and(|it| with_dash(&it.value).starts_with(&wanted))))
}
