//! Bounds each integer, and drops the overflow, bounds and boxing checks that cannot fail.
//!
//! A walk of the dominator tree computes an interval for every integer, narrowed below each branch
//! and guard, and remembers which values are less than which. A loop counter that only grows keeps
//! its lower bound. The walk runs twice, so that the second knows what the back edges bring.

use cranelift_entity::SecondaryMap;

use super::replace::Replacements;
use super::scoped::Scoped;
use crate::analysis::Flow;
use crate::{Arith, BlockId, Condition, End, Graph, Inst, Op, Rep, Types, ValueId, Width};

/// Both ends are included. They are wide enough to show that a result does not fit 64 bits.
#[derive(Clone, Copy, PartialEq)]
struct Range(i128, i128);

impl Range {
    const ANY: Range = Range(i64::MIN as i128, i64::MAX as i128);
    const SMALL: Range = Range(Range::ANY.0 / 2, Range::ANY.1 / 2);

    fn is_within(self, other: Range) -> bool {
        other.0 <= self.0 && self.1 <= other.1
    }

    fn union(self, other: Range) -> Range {
        Range(self.0.min(other.0), self.1.max(other.1))
    }

    /// In code that cannot run the two may have nothing in common, and any answer will do.
    fn intersect(self, other: Range) -> Range {
        let common = Range(self.0.max(other.0), self.1.min(other.1));
        if common.0 <= common.1 { common } else { other }
    }

    fn magnitude(self) -> i128 {
        self.0.abs().max(self.1.abs())
    }

    /// What `op` gives without wrapping.
    fn apply(op: Arith, a: Range, b: Range) -> Range {
        let corners = |combine: fn(i128, i128) -> i128| {
            let all = [combine(a.0, b.0), combine(a.0, b.1), combine(a.1, b.0), combine(a.1, b.1)];
            all.into_iter().fold(Range(all[0], all[0]), |range, n| range.union(Range(n, n)))
        };
        let is_count = b.is_within(Range(0, 63));
        // One less than the first power of two that is beyond both.
        let mask = ((a.1.max(b.1).max(!a.0).max(!b.0) + 1) as u128).next_power_of_two() as i128 - 1;
        match op {
            Arith::Add => corners(|a, b| a + b),
            Arith::Sub => corners(|a, b| a - b),
            Arith::Mul => corners(|a, b| a * b),
            Arith::Div if b.0 > 0 => corners(|a, b| a / b),
            Arith::Div => Range(-a.magnitude(), a.magnitude()),
            Arith::Rem => Range(
                a.0.min(0).max(1 - b.magnitude()).min(0),
                a.1.max(0).min(b.magnitude() - 1).max(0),
            ),
            Arith::And if a.0 >= 0 || b.0 >= 0 => Range(
                0,
                [a, b]
                    .iter()
                    .filter(|range| range.0 >= 0)
                    .fold(mask, |most, range| most.min(range.1)),
            ),
            Arith::And | Arith::Or | Arith::Xor => {
                Range(if a.0 >= 0 && b.0 >= 0 { 0 } else { !mask }, mask)
            }
            Arith::Shl if is_count => corners(|a, b| a << b),
            Arith::Shl => Range(i128::MIN / 2, i128::MAX / 2),
            Arith::Shr if is_count => corners(|a, b| a >> b),
            Arith::Shr => a.union(Range(0, 0)),
        }
    }
}

pub fn use_ranges(graph: &mut Graph) {
    let flow = Flow::new(graph);
    let walk = flow.dominator_walk(graph);
    let mut from_back_edges = SecondaryMap::new();
    for _ in 0..2 {
        let mut pass = Ranges {
            graph,
            flow: &flow,
            ranges: Scoped::default(),
            less: Scoped::default(),
            incoming: SecondaryMap::new(),
            known_back: from_back_edges,
            back: SecondaryMap::new(),
            replacements: Replacements::default(),
        };
        for &(block, depth) in &walk {
            pass.ranges.enter(depth);
            pass.less.enter(depth);
            pass.block(block);
        }
        from_back_edges = pass.back;
        pass.replacements.apply(graph);
    }
}

struct Ranges<'a> {
    graph: &'a mut Graph,
    flow: &'a Flow,
    ranges: Scoped<ValueId, Range>,
    /// Pairs of which the first is less than the second.
    less: Scoped<(ValueId, ValueId), ()>,
    /// What forward edges bring to each parameter.
    incoming: SecondaryMap<ValueId, Option<Range>>,
    /// What back edges bring, as the walk before found, and as this one does.
    known_back: SecondaryMap<ValueId, Option<Range>>,
    back: SecondaryMap<ValueId, Option<Range>>,
    replacements: Replacements,
}

impl Ranges<'_> {
    fn range(&self, value: ValueId) -> Range {
        match self.graph.int_of(value) {
            Some(n) => Range(n.into(), n.into()),
            None => self.ranges.get(&value).unwrap_or(Range::ANY),
        }
    }

    fn limit(&mut self, value: ValueId, to: Range) {
        self.ranges.insert(value, to.intersect(self.range(value)));
    }

    fn block(&mut self, block: BlockId) {
        for (index, param) in self.graph[block].params.clone().into_iter().enumerate() {
            if let Some(entering) = self.incoming[param] {
                self.ranges.insert(param, self.param_range(block, index, entering));
            }
        }
        if let Some((condition, truth)) = self.flow.entry_condition(self.graph, block) {
            self.learn(condition, truth);
        }
        for value in std::mem::take(&mut self.graph[block].insts) {
            self.graph[value].args = self.graph[value]
                .args
                .clone()
                .into_iter()
                .map(|arg| self.operand(block, arg))
                .collect();
            match self.inst(value) {
                Some(same) => self.replacements.insert(value, same),
                None => self.graph[block].insts.push(value),
            }
        }
        let mut terminator = std::mem::take(&mut self.graph[block].terminator);
        terminator.uses_mut().for_each(|value| *value = self.operand(block, *value));
        for edge in &terminator.edges {
            for (&arg, &param) in edge.args.iter().zip(&self.graph[edge.target].params) {
                let range = self.range(arg);
                let ranges = if self.flow.is_backward(block, edge.target) {
                    &mut self.back
                } else {
                    &mut self.incoming
                };
                ranges[param] = Some(ranges[param].map_or(range, |known| known.union(range)));
            }
        }
        self.graph[block].terminator = terminator;
    }

    /// What to use for `value` here. Boxing an integer that is known to fit needs no check.
    fn operand(&mut self, block: BlockId, value: ValueId) -> ValueId {
        let value = self.replacements.resolve(value);
        if self.graph[value].op != Op::Box {
            return value;
        }
        let raw = self.graph[value].args[0];
        if self.graph[raw].rep != Rep::Int || !self.range(raw).is_within(Range::SMALL) {
            return value;
        }
        self.graph
            .append(block, Inst { types: Types::SMALL, ..Inst::new(Op::Tag, &[raw], Rep::Tagged) })
    }

    fn param_range(&self, header: BlockId, index: usize, entering: Range) -> Range {
        if self.flow.loop_end(header).is_none() {
            return entering;
        }
        let param = self.graph[header].params[index];
        let args = self
            .flow
            .back_edges(header)
            .map(|(from, edge)| self.graph[from].terminator.edges[edge].args[index]);
        let step = args
            .map(|arg| self.step(header, param, arg))
            .reduce(Range::union)
            .unwrap_or(Range::ANY);
        let monotonic = Range(
            if step.0 >= 0 { entering.0 } else { Range::ANY.0 },
            if step.1 <= 0 { entering.1 } else { Range::ANY.1 },
        );
        self.known_back[param].map_or(monotonic, |back| entering.union(back).intersect(monotonic))
    }

    /// How much more `next` is than `param`, a parameter of the loop at `header`.
    fn step(&self, header: BlockId, param: ValueId, next: ValueId) -> Range {
        let inst = &self.graph[next];
        match (&inst.op, &inst.args[..]) {
            _ if next == param => Range(0, 0),
            (&Op::Checked(op @ (Arith::Add | Arith::Sub)), &[from, by]) if from == param => {
                Range::apply(op, Range(0, 0), self.range(by))
            }
            // A counter that the header has found less than something cannot wrap by adding one.
            (Op::Int(Arith::Add), &[from, by])
                if from == param
                    && self.graph.int_of(by) == Some(1)
                    && self.tests_less(header, param) =>
            {
                Range(1, 1)
            }
            _ => Range::ANY,
        }
    }

    /// Whether every round of the loop has `param` less than something.
    fn tests_less(&self, header: BlockId, param: ValueId) -> bool {
        let is_test = |condition: ValueId| {
            self.graph[condition].op == Op::Compare(Condition::Lt)
                && self.graph[condition].args[0] == param
        };
        let mut guards = self.graph[header]
            .insts
            .iter()
            .map(|&value| &self.graph[value])
            .filter(|inst| matches!(inst.op, Op::Guard(_)));
        let terminator = &self.graph[header].terminator;
        let is_tested_by_branch =
            terminator.end == End::Branch && terminator.operand.is_some_and(is_test) && {
                let body = terminator.edges[0].target;
                self.flow.predecessors[body].len() == 1
                    && self.flow.back_edges(header).all(|edge| self.flow.dominates(body, edge.0))
            };
        is_tested_by_branch || guards.any(|guard| is_test(guard.args[0]))
    }

    /// Bounds and simplifies an instruction. Gives a value to replace it with, if there is one.
    fn inst(&mut self, value: ValueId) -> Option<ValueId> {
        let Inst { op, args, rep, .. } = self.graph[value].clone();
        let range = match op {
            Op::Guard(_) => {
                self.learn(args[0], true);
                return None;
            }
            Op::Compare(condition) if self.graph[args[0]].rep == Rep::Int => {
                return self
                    .decide(condition, args[0], args[1])
                    .map(|truth| self.graph.bool(truth));
            }
            _ if rep != Rep::Int => return None,
            Op::Int(op) | Op::Checked(op) => self.arithmetic(value, op),
            Op::Unbox(Types::SMALL) | Op::Narrow(Types::SMALL) => Range::SMALL,
            Op::Load(field) if field.width != Width::Word => {
                Range(0, (1 << (8 * field.width as u32)) - 1)
            }
            Op::Widen => Range(0, 1),
            Op::Select => self.range(args[1]).union(self.range(args[2])),
            _ => return None,
        };
        self.ranges.insert(value, range);
        None
    }

    fn arithmetic(&mut self, value: ValueId, op: Arith) -> Range {
        let (left, right) = (self.graph[value].args[0], self.graph[value].args[1]);
        let exact = Range::apply(op, self.range(left), self.range(right));
        if !exact.is_within(Range::ANY) {
            return if self.graph[value].op == Op::Checked(op) {
                exact.intersect(Range::ANY)
            } else {
                Range::ANY
            };
        }
        (self.graph[value].op, self.graph[value].state) = (Op::Int(op), None);
        let power = self
            .graph
            .int_of(right)
            .filter(|&n| n > 0 && n.count_ones() == 1 && self.range(left).0 >= 0);
        match (op, power) {
            (Arith::Div, Some(power)) => {
                self.rewrite(value, Arith::Shr, power.trailing_zeros().into())
            }
            (Arith::Rem, Some(power)) => self.rewrite(value, Arith::And, power - 1),
            _ => {}
        }
        let is_remainder = op == Arith::Rem && self.range(right).0 > 0;
        if is_remainder {
            self.less.insert((value, right), ());
        }
        if op == Arith::Sub && self.range(right).0 > 0 {
            self.less.insert((value, left), ());
        }
        exact
    }

    fn rewrite(&mut self, value: ValueId, op: Arith, right: i64) {
        (self.graph[value].op, self.graph[value].args[1]) = (Op::Int(op), self.graph.int(right));
    }

    fn decide(&self, condition: Condition, left: ValueId, right: ValueId) -> Option<bool> {
        let (a, b) = (self.range(left), self.range(right));
        let is_less = a.1 < b.0 || self.less.get(&(left, right)).is_some();
        let is_greater = b.1 < a.0 || self.less.get(&(right, left)).is_some();
        match condition {
            Condition::Eq | Condition::Ne if is_less || is_greater => {
                Some(condition == Condition::Ne)
            }
            Condition::Lt | Condition::Le if is_less || is_greater => Some(is_less),
            Condition::Lt if a.0 >= b.1 => Some(false),
            Condition::Le if a.1 <= b.0 => Some(true),
            Condition::Below if is_less && a.0 >= 0 => Some(true),
            _ => None,
        }
    }

    fn learn(&mut self, condition: ValueId, truth: bool) {
        let Inst { op, args, .. } = self.graph[condition].clone();
        let Op::Compare(condition) = op else {
            return if op == Op::Not {
                self.learn(args[0], !truth)
            };
        };
        let (left, right) = (args[0], args[1]);
        match (condition, truth) {
            _ if self.graph[left].rep != Rep::Int => {}
            (Condition::Lt, true) => self.order(left, right, 1),
            (Condition::Le, true) => self.order(left, right, 0),
            (Condition::Lt, false) => self.order(right, left, 0),
            (Condition::Le, false) => self.order(right, left, 1),
            (Condition::Below, true) if self.range(right).0 >= 0 => {
                self.limit(left, Range(0, Range::ANY.1));
                self.order(left, right, 1);
            }
            _ => {}
        }
    }

    /// Learns that `low + gap <= high`.
    fn order(&mut self, low: ValueId, high: ValueId, gap: i128) {
        self.limit(low, Range(Range::ANY.0, self.range(high).1 - gap));
        self.limit(high, Range(self.range(low).0 + gap, Range::ANY.1));
        if gap > 0 {
            self.less.insert((low, high), ());
        }
    }
}
