//! Removes loads whose value is already known, from an earlier load or store.
//!
//! Each block starts with what all its predecessors know; where they know different values for a
//! place, the block gets a parameter. A loop keeps what it cannot write. A variable or property
//! that it only writes directly becomes a parameter of its header, so that it stays in a register
//! from round to round. The stores remain, and an exit therefore has nothing to write back.
//!
//! The check that the code is still valid is treated as one more thing known until the next call.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::fold::fold;
use super::replace::Replacements;
use crate::analysis::Flow;
use crate::{BlockId, Effects, Field, Graph, Inst, Op, Region, Rep, Types, ValueId};

/// The most places that are tracked at once, which keeps the pass linear.
const MAX_KNOWN: usize = 96;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Place {
    field: Field,
    base: ValueId,
    index: Option<ValueId>,
}

impl Place {
    fn new(field: Field, address: &[ValueId]) -> Place {
        Place { field, base: address[0], index: address.get(1).copied() }
    }
}

#[derive(Clone)]
struct Known {
    values: Vec<(Place, ValueId)>,
    is_valid: bool,
}

impl Known {
    fn get(&self, place: Place) -> Option<ValueId> {
        self.values.iter().find(|entry| entry.0 == place).map(|entry| entry.1)
    }

    fn insert(&mut self, place: Place, value: ValueId) {
        if self.values.len() == MAX_KNOWN {
            self.values.remove(0);
        }
        self.values.push((place, value));
    }

    fn after_call(&mut self, effects: Effects) {
        self.values.retain(|entry| !effects.may_write(entry.0.field.region));
        self.is_valid &= effects != Effects::World;
    }
}

struct Eliminator<'a> {
    graph: &'a mut Graph,
    flow: Flow,
    replacements: Replacements,
    at_end: FxHashMap<BlockId, Known>,
    /// When each value was reached, from 1 on. An allocation is no value reached before it.
    age: SecondaryMap<ValueId, u32>,
    clock: u32,
    /// The places that each loop header has a new parameter for.
    carried: Vec<(BlockId, Place, ValueId)>,
}

pub fn eliminate_loads(graph: &mut Graph) {
    let (flow, order) = (Flow::new(graph), graph.order.clone());
    let mut pass = Eliminator {
        graph,
        flow,
        replacements: Replacements::default(),
        at_end: FxHashMap::default(),
        age: SecondaryMap::new(),
        clock: 0,
        carried: Vec::new(),
    };
    for block in order {
        let mut known = pass.merge(block);
        pass.enter_loop(block, &mut known);
        pass.block(block, &mut known);
        pass.at_end.insert(block, known);
    }
    pass.close_loops();
    pass.replacements.apply(graph);
    super::remove_trivial_params(graph);
}

impl Eliminator<'_> {
    fn merge(&mut self, block: BlockId) -> Known {
        let edges: Vec<_> = self.flow.forward_edges(block).collect();
        let Some(first) = edges.first() else {
            return Known { values: Vec::new(), is_valid: true };
        };
        let mut known = self.at_end[&first.0].clone();
        known.is_valid = edges.iter().all(|edge| self.at_end[&edge.0].is_valid);
        let is_header = self.flow.loop_end(block).is_some();
        known.values.retain_mut(|(place, value)| {
            let inputs: Option<Vec<_>> =
                edges.iter().map(|edge| self.at_end[&edge.0].get(*place)).collect();
            let Some(inputs) = inputs else { return false };
            if inputs.iter().all(|input| input == value) {
                return true;
            }
            if is_header
                || inputs.iter().any(|&input| self.graph[input].rep != self.graph[*value].rep)
            {
                return false;
            }
            *value = self.graph.add_param(block, self.graph[*value].rep);
            self.graph[*value].types =
                inputs.iter().fold(Types::NONE, |all, &input| all | self.graph[input].types);
            edges.iter().zip(inputs).for_each(|(edge, input)| {
                self.graph[edge.0].terminator.edges[edge.1].args.push(input)
            });
            true
        });
        known
    }

    /// Forgets what the loop that starts at `header` may change, or carries it in a parameter.
    fn enter_loop(&mut self, header: BlockId, known: &mut Known) {
        let mut stores = Vec::new();
        for block in self.flow.loop_body(self.graph, header) {
            for &value in &self.graph[block].insts {
                let inst = &self.graph[value];
                inst.op.effects().into_iter().for_each(|effects| known.after_call(effects));
                if let Op::Store(field) = inst.op {
                    let address: Vec<_> =
                        inst.args[1..].iter().map(|&arg| self.replacements.resolve(arg)).collect();
                    stores.push(Place::new(field, &address));
                }
            }
        }
        known.values.retain_mut(|(place, value)| {
            let mut writers =
                stores.iter().filter(|&&store| self.may_overlap(store, *place)).peekable();
            if writers.peek().is_none() {
                return true;
            }
            if place.index.is_some() || !writers.all(|store| store == place) {
                return false;
            }
            let param = self.graph.add_param(header, self.graph[*value].rep);
            self.flow
                .forward_edges(header)
                .for_each(|(from, edge)| self.graph[from].terminator.edges[edge].args.push(*value));
            self.carried.push((header, *place, param));
            *value = param;
            true
        });
    }

    fn close_loops(&mut self) {
        for &(header, place, param) in &self.carried {
            for (from, edge) in self.flow.back_edges(header) {
                let load = Inst::new(Op::Load(place.field), &[place.base], self.graph[param].rep);
                let known = self.at_end[&from]
                    .get(place)
                    .filter(|&value| self.graph[value].rep == load.rep);
                let value = known.unwrap_or_else(|| self.graph.append(from, load));
                self.graph[from].terminator.edges[edge].args.push(value);
            }
        }
    }

    fn may_overlap(&self, a: Place, b: Place) -> bool {
        if a.field.region != b.field.region {
            return false;
        }
        if a.base == b.base {
            return a.index != b.index || a.field.offset == b.field.offset;
        }
        // Whether `cell` is allocated after `other` exists. Age 0 is not yet reached, or a constant.
        let is_newer = |cell: ValueId, other: ValueId| {
            let exists = self.age[other] != 0 || self.graph.bits_of(other).is_some();
            matches!(self.graph[cell].op, Op::Allocate(_))
                && exists
                && (self.age[cell] == 0 || self.age[cell] > self.age[other])
        };
        let is_whole_cell = |value: ValueId| self.graph[value].rep == Rep::Tagged;
        let are_constants = [a.base, b.base]
            .into_iter()
            .all(|base| is_whole_cell(base) && self.graph.bits_of(base).is_some());
        !is_newer(a.base, b.base) && !is_newer(b.base, a.base) && !are_constants
    }

    fn reach(&mut self, value: ValueId) {
        self.clock += 1;
        self.age[value] = self.clock;
    }

    fn block(&mut self, block: BlockId, known: &mut Known) {
        self.graph[block].params.clone().into_iter().for_each(|param| self.reach(param));
        for value in std::mem::take(&mut self.graph[block].insts) {
            self.reach(value);
            let mut inst = self.graph[value].clone();
            inst.args.iter_mut().for_each(|arg| *arg = self.replacements.resolve(*arg));
            let same = fold(self.graph, &mut inst).or_else(|| self.forward(&inst, known));
            self.graph[value] = inst;
            if let Some(same) = same {
                self.replacements.insert(value, same);
            } else if self.graph[value].op != Op::CheckValid || !known.is_valid {
                self.graph[block].insts.push(value);
                self.note(block, value, known);
            }
        }
    }

    fn forward(&self, inst: &Inst, known: &Known) -> Option<ValueId> {
        let Op::Load(field) = inst.op else { return None };
        known.get(Place::new(field, &inst.args)).filter(|&value| self.graph[value].rep == inst.rep)
    }

    /// Learns from an instruction that stays.
    fn note(&mut self, block: BlockId, value: ValueId, known: &mut Known) {
        let Inst { op, args, .. } = self.graph[value].clone();
        match op {
            Op::CheckValid => known.is_valid = true,
            Op::Load(Field { region: Region::Volatile | Region::Immutable, .. }) => {}
            Op::Load(field) => known.insert(Place::new(field, &args), value),
            Op::Store(field) => {
                let place = Place::new(field, &args[1..]);
                known.values.retain(|entry| !self.may_overlap(entry.0, place));
                // A byte is cut as it is stored, so what is read back may differ.
                if field.region != Region::Byte {
                    known.insert(place, args[0]);
                }
            }
            Op::Allocate(template) => {
                let fields = template
                    .fields
                    .iter()
                    .zip(args)
                    .filter(|pair| pair.0.region != Region::Immutable);
                fields.for_each(|(&field, arg)| known.insert(Place::new(field, &[value]), arg));
                if let Some((field, offset)) = template.list {
                    let list = self
                        .graph
                        .append(block, Inst::new(Op::Interior(offset), &[value], Rep::Int));
                    known.insert(Place::new(field, &[value]), list);
                }
            }
            _ => op.effects().into_iter().for_each(|effects| known.after_call(effects)),
        }
    }
}
