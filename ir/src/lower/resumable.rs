//! The *resumable* form of a function, in which its own `yield`s are returns.
//!
//! A fiber that yields from its first frame needs no stack while it waits. The form saves the live
//! values and a *label* in the fiber's cell, and returns; the next call gets the label back, and
//! goes on behind that `yield`. It is an ordinary function, so neither tier knows the difference.
//!
//! A jump into the middle of a loop would give the loop two entries. So the label is passed down
//! from header to header, each of which first switches on it, and is 0 in every later round.

use cranelift_entity::SecondaryMap;

use crate::analysis::{Flow, Liveness};
use crate::passes::{remove_dead_code, remove_trivial_params};
use crate::{BlockId, Dynamic, Edge, End, Graph, Inst, Op, Rep, Terminator, ValueId};

/// If its blocks could need more parameters than this in all, the form is not worth building.
const MAX_PARAMS: usize = 100_000;

/// A function of the environment, the fiber's cell, the label, and the arguments of `resume` as an
/// array if the label is odd. At label 0, the saved values are the function's own parameters.
pub struct Resumable {
    pub graph: Graph,
    /// How many slots the cell needs.
    pub slots: u32,
}

impl Resumable {
    pub const PARAMS: u32 = 3;
    pub const LABEL_SLOT: u32 = 1;
    pub const FIRST_SAVED_SLOT: u32 = 4;

    /// `None` if the function has no `yield` of its own, or is huge.
    pub fn of(original: &Graph) -> Option<Resumable> {
        let mut insts = original.order.iter().flat_map(|&block| &original[block].insts);
        insts.find(|&&value| wants_result(original, value).is_some())?;
        let mut graph = original.clone();
        let points = split_at_yields(&mut graph);
        let flow = Flow::new(&graph);
        let liveness = Liveness::new(&graph, &flow);
        let widest = graph.order.iter().map(|&block| liveness.live_in(block).len()).max()?;
        if widest * graph.order.len() > MAX_PARAMS {
            return None;
        }
        let mut form = Rewriter::new(graph, &flow);
        form.pass_live_values(&liveness);
        form.restore_params(form.start, 0);
        points.iter().for_each(|point| form.restore_params(point.after, 1));
        points.iter().for_each(|point| form.save(point));
        form.dispatch(&points);
        let Rewriter { mut graph, slots, .. } = form;
        remove_trivial_params(&mut graph);
        remove_dead_code(&mut graph);
        Some(Resumable { graph, slots })
    }
}

/// A `yield`, as a jump from `before` to `after` whose first argument is the value yielded.
struct Point {
    before: BlockId,
    after: BlockId,
    label: i64,
}

/// `None` if `value` is no `yield`.
fn wants_result(graph: &Graph, value: ValueId) -> Option<bool> {
    let Op::Dynamic(Dynamic::Yield { wants_result }) = graph[value].op else { return None };
    Some(wants_result)
}

/// Moves the block's instructions from `index` on, and its terminator, to a new block.
fn split(graph: &mut Graph, block: BlockId, index: usize) -> BlockId {
    let rest = graph.blocks.push(Default::default());
    graph[rest].insts = graph[block].insts.split_off(index);
    graph[rest].terminator = std::mem::take(&mut graph[block].terminator);
    rest
}

fn split_at_yields(graph: &mut Graph) -> Vec<Point> {
    // A return cannot throw.
    for block in graph.order.clone() {
        let Terminator { end, edges, .. } = &graph[block].terminator;
        if *end == End::Try && wants_result(graph, graph[edges[0].target].insts[0]).is_some() {
            graph[block].terminator = Terminator::jump(edges[0].clone());
        }
    }
    graph.remove_unreachable();
    let mut points = Vec::new();
    for mut before in std::mem::take(&mut graph.order) {
        graph.order.push(before);
        while let Some((index, is_wanted)) = (graph[before].insts.iter().enumerate())
            .find_map(|(index, &value)| Some((index, wants_result(graph, value)?)))
        {
            let after = split(graph, before, index);
            let result = graph[after].insts.remove(0);
            let args = std::mem::take(&mut graph[result].args).to_vec();
            graph[result].op = Op::Param;
            graph[after].params.push(result);
            graph[before].terminator = Terminator::jump(Edge { target: after, args });
            graph.order.push(after);
            let label = 2 * (points.len() as i64 + 1) + i64::from(is_wanted);
            points.push(Point { before, after, label });
            before = after;
        }
    }
    points
}

struct Rewriter {
    graph: Graph,
    /// The new entry, which has every constant, and the old one.
    entry: BlockId,
    start: BlockId,
    /// The header of the innermost loop around each block, which for a header is not its own.
    enclosing: SecondaryMap<BlockId, Option<BlockId>>,
    headers: SecondaryMap<BlockId, bool>,
    slots: u32,
}

impl Rewriter {
    fn new(mut graph: Graph, flow: &Flow) -> Rewriter {
        let (mut enclosing, mut headers) = (SecondaryMap::new(), SecondaryMap::new());
        for &header in &graph.order {
            for block in flow.loop_body(&graph, header) {
                match block == header {
                    true => headers[header] = true,
                    false => enclosing[block] = Some(header),
                }
            }
        }
        let (start, entry) = (graph.entry(), graph.blocks.push(Default::default()));
        let env = graph[start].params.remove(0);
        graph[entry].params.push(env);
        (0..Resumable::PARAMS).for_each(|_| _ = graph.add_param(entry, Rep::Tagged));
        for block in graph.order.clone() {
            let insts = std::mem::take(&mut graph[block].insts).into_iter();
            let (constants, rest): (Vec<_>, _) = insts.partition(|&value| graph.is_literal(value));
            graph[entry].insts.extend(constants);
            graph[block].insts = rest;
        }
        Rewriter { graph, entry, start, enclosing, headers, slots: Resumable::FIRST_SAVED_SLOT }
    }

    /// The environment, the cell, the label and the arguments.
    fn params(&self) -> [ValueId; 4] {
        std::array::from_fn(|index| self.graph[self.entry].params[index])
    }

    fn emit(&mut self, block: BlockId, op: Dynamic, args: &[ValueId]) -> ValueId {
        self.graph.append(block, Inst::new(Op::Dynamic(op), args, Rep::Tagged))
    }

    /// Has each block take all that it needs as parameters, so that new edges may lead to it.
    fn pass_live_values(&mut self, liveness: &Liveness) {
        let ([env, ..], graph) = (self.params(), &mut self.graph);
        let live_in = |graph: &Graph, block| -> Vec<ValueId> {
            let live = liveness.live_in(block).iter().copied();
            live.filter(|&value| value != env && !graph.is_literal(value)).collect()
        };
        for block in graph.order.clone() {
            let renamed: rustc_hash::FxHashMap<_, _> = (live_in(graph, block).into_iter())
                .map(|value| (value, graph.add_param(block, Rep::Tagged)))
                .collect();
            let rename = |value: &mut ValueId| *value = *renamed.get(value).unwrap_or(value);
            for value in graph[block].insts.clone() {
                graph[value].args.iter_mut().for_each(rename);
            }
            let mut terminator = std::mem::take(&mut graph[block].terminator);
            for edge in &mut terminator.edges {
                edge.args.extend(live_in(graph, edge.target));
            }
            terminator.uses_mut().for_each(rename);
            graph[block].terminator = terminator;
        }
    }

    /// Turns the block's parameters, from `first` on, into loads from the cell.
    fn restore_params(&mut self, block: BlockId, first: usize) {
        let ([_, cell, ..], params) = (self.params(), self.graph[block].params.split_off(first));
        for (slot, &param) in (Resumable::FIRST_SAVED_SLOT..).zip(&params) {
            self.graph[param] =
                Inst::new(Op::Dynamic(Dynamic::LoadEnv(slot)), &[cell], Rep::Tagged);
            self.slots = self.slots.max(slot + 1);
        }
        self.graph[block].insts.splice(0..0, params);
    }

    fn save(&mut self, &Point { before, label, .. }: &Point) {
        let [_, cell, ..] = self.params();
        let args = self.graph[before].terminator.edges.remove(0).args;
        let label = self.emit(self.entry, Dynamic::Integer(label), &[]);
        // What an earlier point saved must not be kept alive.
        let null = self.emit(self.entry, Dynamic::Null, &[]);
        let values = args[1..].iter().copied().chain(std::iter::repeat(null));
        let saved = (Resumable::FIRST_SAVED_SLOT..self.slots).zip(values);
        for (slot, value) in saved.chain([(Resumable::LABEL_SLOT, label)]) {
            self.emit(before, Dynamic::StoreEnv(slot), &[cell, value]);
        }
        self.graph[before].terminator = Terminator::new(End::Return, Some(args[0]), 0);
    }

    /// Builds the switches that lead each label from the entry to its point.
    fn dispatch(&mut self, points: &[Point]) {
        let [_, _, label, sent] = self.params();
        let [null, zero] =
            [Dynamic::Null, Dynamic::Integer(0)].map(|op| self.emit(self.entry, op, &[]));
        // For the entry and each header: its labels, and the block that each goes on to.
        let mut cases = SecondaryMap::<BlockId, Vec<(i64, BlockId)>>::new();
        for point in points {
            let mut target = point.after;
            while target != self.entry {
                let from = self.enclosing[target].unwrap_or(self.entry);
                cases[from].push((point.label, target));
                target = from;
            }
        }
        let order = std::mem::take(&mut self.graph.order);
        for &block in &order {
            let edges = self.graph[block].terminator.edges.iter_mut();
            edges
                .filter(|edge| !cases[edge.target].is_empty())
                .for_each(|edge| edge.args.push(zero));
        }
        for block in std::iter::once(self.entry).chain(order) {
            self.graph.order.push(block);
            if cases[block].is_empty() {
                continue;
            }
            let (label, usual) = match block == self.entry {
                true => (label, self.start),
                false => {
                    let body = split(&mut self.graph, block, 0);
                    self.graph.order.push(body);
                    (self.graph.add_param(block, Rep::Tagged), body)
                }
            };
            let edge = |&(_, target): &(i64, BlockId)| {
                let mut args = vec![sent];
                if self.headers[target] {
                    // What the loop carries is restored at the point.
                    args = vec![null; self.graph[target].params.len()];
                    args.push(label);
                }
                Edge { target, args }
            };
            let usual = Edge { target: usual, args: Vec::new() };
            self.graph[block].terminator = Terminator {
                end: End::Switch(cases[block].iter().map(|case| case.0).collect()),
                operand: Some(label),
                edges: cases[block].iter().map(edge).chain([usual]).collect(),
                ..Terminator::default()
            };
        }
    }
}
