//! Works out the value of an expression. A node set is always in document order, without repeats.

use kinx_runtime::{Result, Vm};
use rustc_hash::{FxHashMap, FxHashSet};

use super::axis::{Axis, Item};
use super::syntax::{Expr, Operator, Step, Test};
use crate::data::xml::throw;
use crate::data::xml::tree::{Kind, NodeId, Tree};

pub enum Outcome {
    Nodes(Vec<Item>),
    Boolean(bool),
    Number(f64),
    Text(String),
}

impl Outcome {
    pub fn boolean(&self) -> bool {
        match self {
            Outcome::Nodes(items) => !items.is_empty(),
            Outcome::Boolean(truth) => *truth,
            Outcome::Number(x) => *x != 0.0 && !x.is_nan(),
            Outcome::Text(text) => !text.is_empty(),
        }
    }

    pub fn number(&self, tree: &Tree) -> f64 {
        match self {
            Outcome::Boolean(truth) => f64::from(*truth),
            Outcome::Number(x) => *x,
            _ => parse_number(&self.text(tree)),
        }
    }

    pub fn text(&self, tree: &Tree) -> String {
        match self {
            Outcome::Nodes(items) => items.first().map(|item| item.text(tree)).unwrap_or_default(),
            Outcome::Boolean(truth) => truth.to_string(),
            // Adding zero drops the sign of a negative one.
            Outcome::Number(x) => (x + 0.0).to_string().replace("inf", "Infinity"),
            Outcome::Text(text) => text.clone(),
        }
    }
}

/// A decimal number, or else NaN.
pub fn parse_number(text: &str) -> f64 {
    let text = text.trim_ascii();
    let is_decimal = text.bytes().all(|byte| byte.is_ascii_digit() || b".-+eE".contains(&byte));
    text.parse().ok().filter(|_| is_decimal).unwrap_or(f64::NAN)
}

/// The context node, and its position among how many.
#[derive(Clone, Copy)]
pub struct Focus {
    pub item: Item,
    pub position: usize,
    pub size: usize,
}

pub fn evaluate(vm: &mut Vm, tree: &Tree, start: NodeId, expr: &Expr) -> Result<Outcome> {
    let focus = Focus { item: start.into(), position: 1, size: 1 };
    Evaluator { vm, tree, start, namespaces: FxHashMap::default() }.value(expr, focus)
}

struct Evaluator<'a> {
    vm: &'a mut Vm,
    tree: &'a Tree,
    start: NodeId,
    /// The prefixes that have been looked up.
    namespaces: FxHashMap<&'a str, &'a str>,
}

impl<'a> Evaluator<'a> {
    fn value(&mut self, expr: &'a Expr, focus: Focus) -> Result<Outcome> {
        Ok(match expr {
            Expr::Number(x) => Outcome::Number(*x),
            Expr::Text(text) => Outcome::Text(text.clone()),
            Expr::Chain(first, rest) => {
                let first = self.value(first, focus)?;
                rest.iter().try_fold(first, |left, (operator, right)| {
                    self.operate(*operator, left, right, focus)
                })?
            }
            Expr::Call(function, arguments) => {
                let arguments = arguments.iter().map(|argument| self.value(argument, focus));
                let arguments = arguments.collect::<Result<_>>()?;
                let outcome = function.call(self.tree, focus, arguments);
                outcome.ok_or_else(|| throw(self.vm, format!("{}() needs nodes", function.name)))?
            }
            Expr::Context => Outcome::Nodes(vec![focus.item]),
            Expr::Root => {
                let root = self.tree.lineage(focus.item.node).last();
                Outcome::Nodes(root.map(Item::from).into_iter().collect())
            }
            Expr::Filter(source, predicates) => {
                let items = self.nodes(source, focus)?;
                Outcome::Nodes(self.filter(items, predicates)?)
            }
            Expr::Path(start, steps) => {
                let items = self.nodes(start, focus)?;
                Outcome::Nodes(steps.iter().try_fold(items, |items, step| self.step(&items, step))?)
            }
        })
    }

    fn nodes(&mut self, expr: &'a Expr, focus: Focus) -> Result<Vec<Item>> {
        self.value(expr, focus).and_then(|outcome| self.expect_nodes(outcome))
    }

    fn expect_nodes(&mut self, outcome: Outcome) -> Result<Vec<Item>> {
        match outcome {
            Outcome::Nodes(items) => Ok(items),
            _ => Err(throw(self.vm, "In XPath, only nodes can be filtered, united or followed")),
        }
    }

    fn filter(&mut self, mut items: Vec<Item>, predicates: &'a [Expr]) -> Result<Vec<Item>> {
        for predicate in predicates {
            let size = items.len();
            for (item, position) in std::mem::take(&mut items).into_iter().zip(1..) {
                let is_kept = match self.value(predicate, Focus { item, position, size })? {
                    Outcome::Number(x) => x == position as f64,
                    outcome => outcome.boolean(),
                };
                items.extend(is_kept.then_some(item));
            }
        }
        Ok(items)
    }

    /// A prefix means what it means at the start node, or else where the document first has it.
    fn namespace(&mut self, prefix: &'a str) -> Result<&'a str> {
        if let Some(known) = self.namespaces.get(prefix) {
            return Ok(known);
        }
        let tree = self.tree;
        let mut everywhere = tree.elements(NodeId::DOCUMENT).chain(tree.elements(self.start));
        let namespace = (tree.namespace_at(self.start, prefix))
            .or_else(|| everywhere.find_map(|id| tree[id].content.namespace_of(prefix)))
            .ok_or_else(|| throw(self.vm, format!("The document has no prefix \"{prefix}\"")))?;
        Ok(self.namespaces.entry(prefix).or_insert(namespace))
    }

    fn step(&mut self, sources: &[Item], step: &'a Step) -> Result<Vec<Item>> {
        let tree = self.tree;
        let namespace = match &step.test {
            Test::Name { prefix: Some(prefix), .. } => Some(self.namespace(prefix)?),
            Test::Name { local: Some(_), .. } => Some(""),
            _ => None,
        };
        // `[3]` needs only three candidates.
        let wanted = match step.predicates.first() {
            Some(Expr::Number(position)) => *position as usize,
            _ => usize::MAX,
        };
        let may_repeat = sources.len() > 1 && !matches!(step.axis, Axis::Child | Axis::Attribute);
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        for &source in sources {
            self.vm.poll()?;
            let candidates = step.axis.walk(tree, source);
            let candidates = candidates.filter(|&item| passes(tree, item, step, namespace));
            let kept = self.filter(candidates.take(wanted).collect(), &step.predicates)?;
            found.extend(kept.into_iter().filter(|&item| !may_repeat || seen.insert(item)));
        }
        if sources.len() > 1 {
            found.sort_by_key(|item| item.rank(tree));
        } else if step.axis.is_reverse() {
            found.reverse();
        }
        Ok(found)
    }

    fn operate(
        &mut self,
        operator: Operator,
        left: Outcome,
        right: &'a Expr,
        focus: Focus,
    ) -> Result<Outcome> {
        let tree = self.tree;
        let arithmetic: fn(f64, f64) -> f64 = match operator {
            Operator::Or | Operator::And => {
                let is_settled = left.boolean() == (operator == Operator::Or);
                let last = if is_settled { left } else { self.value(right, focus)? };
                return Ok(Outcome::Boolean(last.boolean()));
            }
            Operator::Union => {
                let mut items = self.expect_nodes(left)?;
                items.extend(self.nodes(right, focus)?);
                return Ok(node_set(tree, items));
            }
            Operator::Add => |a, b| a + b,
            Operator::Subtract => |a, b| a - b,
            Operator::Multiply => |a, b| a * b,
            Operator::Divide => |a, b| a / b,
            Operator::Remainder => |a, b| a % b,
            _ => {
                let right = self.value(right, focus)?;
                return Ok(Outcome::Boolean(compare(tree, operator, left, right)));
            }
        };
        Ok(Outcome::Number(arithmetic(left.number(tree), self.value(right, focus)?.number(tree))))
    }
}

/// The set of these items.
pub fn node_set(tree: &Tree, mut items: Vec<Item>) -> Outcome {
    items.sort_by_key(|item| item.rank(tree));
    items.dedup();
    Outcome::Nodes(items)
}

fn passes(tree: &Tree, item: Item, step: &Step, namespace: Option<&str>) -> bool {
    let (kind, name) = (item.kind(tree), item.name(tree));
    match &step.test {
        Test::Node => true,
        Test::Text => kind.is_some_and(Kind::is_text),
        Test::Comment => kind == Some(Kind::Comment),
        Test::Instruction(target) => {
            kind == Some(Kind::Instruction)
                && target.as_ref().is_none_or(|target| **target == *name.qualified)
        }
        Test::Name { local, .. } => {
            (step.axis == Axis::Attribute || kind == Some(Kind::Element))
                && namespace.is_none_or(|namespace| *namespace == *name.namespace)
                && local.as_ref().is_none_or(|local| local == name.local())
        }
    }
}

/// A comparison with a node set holds if it holds for the text of any one node.
fn compare(tree: &Tree, operator: Operator, left: Outcome, right: Outcome) -> bool {
    let has_boolean = [&left, &right].iter().any(|side| matches!(side, Outcome::Boolean(_)));
    let [left, right] = [left, right].map(|side| match side {
        Outcome::Nodes(_) if has_boolean => vec![Outcome::Boolean(side.boolean())],
        Outcome::Nodes(items) => items.iter().map(|item| Outcome::Text(item.text(tree))).collect(),
        _ => vec![side],
    });
    let is_equal = |a: &Outcome, b: &Outcome| match (a, b) {
        _ if has_boolean => a.boolean() == b.boolean(),
        (Outcome::Text(a), Outcome::Text(b)) => a == b,
        _ => a.number(tree) == b.number(tree),
    };
    let holds = |a: &Outcome, b: &Outcome| match operator {
        Operator::Equal => is_equal(a, b),
        Operator::NotEqual => !is_equal(a, b),
        Operator::Less => a.number(tree) < b.number(tree),
        Operator::LessOrEqual => a.number(tree) <= b.number(tree),
        Operator::Greater => a.number(tree) > b.number(tree),
        _ => a.number(tree) >= b.number(tree),
    };
    left.iter().any(|a| right.iter().any(|b| holds(a, b)))
}
