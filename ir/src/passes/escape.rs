//! Removes allocations that nothing outside the function can see, and delays the others.
//!
//! A cell is *virtual* while its fields are just SSA values: loads give those values, stores change
//! them, and a frame state lists them so that an exit can make the cell after all. A cell that
//! never escapes stays virtual everywhere. One that does stays virtual until its first real use or
//! the end of its block, by when a constructor's stores have all become operands of the allocation.

use std::collections::BTreeMap;

use cranelift_entity::EntitySet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::replace::Replacements;
use crate::analysis::Flow;
use crate::{BlockId, Graph, Inst, Op, StateId, Types, ValueId, Virtual};

/// The fields of each cell that is virtual at some point.
type Cells = BTreeMap<ValueId, Vec<ValueId>>;

pub fn remove_allocations(graph: &mut Graph) {
    let (flow, order, uses) = (Flow::new(graph), graph.order.clone(), Uses::find(graph));
    let mut pass = Remover {
        graph,
        flow,
        uses,
        replacements: Replacements::default(),
        at_end: FxHashMap::default(),
        carried: Vec::new(),
        cells: Cells::new(),
        kept: Vec::new(),
        last_state: None,
    };
    for block in order {
        pass.merge(block);
        pass.block(block);
    }
    for (header, cell, field) in pass.carried {
        for (from, edge) in pass.flow.back_edges(header) {
            pass.graph[from].terminator.edges[edge].args.push(pass.at_end[&from][&cell][field]);
        }
    }
    pass.replacements.apply(graph);
    super::remove_trivial_params(graph);
}

/// The cell and the position of the field that `inst` addresses, if it is a plain field of an allocation.
fn accessed_field(graph: &Graph, inst: &Inst) -> Option<(ValueId, usize)> {
    let (field, cell) = match (&inst.op, &inst.args[..]) {
        (&Op::Load(field), &[cell])
        | (&Op::Store(field), &[_, cell])
        | (&Op::Barrier(field), &[_, _, cell]) => (field, cell),
        _ => return None,
    };
    let Op::Allocate(template) = &graph[cell].op else { return None };
    let position = template.position(field)?;
    let rep = if matches!(inst.op, Op::Load(_)) {
        inst.rep
    } else {
        graph[inst.args[inst.args.len() - 2]].rep
    };
    (rep == graph[graph[cell].args[position]].rep).then_some((cell, position))
}

/// How the allocations of a graph are used.
#[derive(Default)]
struct Uses {
    escaping: EntitySet<ValueId>,
    stored: FxHashSet<(ValueId, usize)>,
}

impl Uses {
    fn find(graph: &Graph) -> Uses {
        let (mut uses, mut work) = (Uses::default(), Vec::new());
        let mut loaded = FxHashSet::default();
        // Each value that is put in a field of an allocation.
        let mut contents: FxHashMap<ValueId, Vec<(usize, ValueId)>> = FxHashMap::default();
        for &block in &graph.order {
            for &value in &graph[block].insts {
                let inst = &graph[value];
                match (&inst.op, accessed_field(graph, inst)) {
                    (Op::Allocate(_), _) => contents
                        .entry(value)
                        .or_default()
                        .extend(inst.args.iter().copied().enumerate()),
                    (Op::Load(_), Some(field)) => _ = loaded.insert(field),
                    (Op::Store(_), Some(field)) => {
                        uses.stored.insert(field);
                        contents.entry(field.0).or_default().push((field.1, inst.args[0]));
                    }
                    (Op::Barrier(_), Some(_)) | (Op::Assume(_), _) => {}
                    _ => work.extend(&inst.args),
                }
            }
            work.extend(graph[block].terminator.uses());
        }
        // What a field gives to a load, or to a merge, can no longer be followed.
        for (&cell, values) in &contents {
            let is_lost = |position| {
                loaded.contains(&(cell, position)) || uses.stored.contains(&(cell, position))
            };
            work.extend(values.iter().filter(|entry| is_lost(entry.0)).map(|entry| entry.1));
        }
        while let Some(value) = work.pop() {
            if uses.escaping.insert(value) {
                work.extend(contents.get(&value).into_iter().flatten().map(|entry| entry.1));
            }
        }
        uses
    }
}

struct Remover<'a> {
    graph: &'a mut Graph,
    flow: Flow,
    uses: Uses,
    replacements: Replacements,
    at_end: FxHashMap<BlockId, Cells>,
    /// Each field that a loop header has a new parameter for.
    carried: Vec<(BlockId, ValueId, usize)>,
    cells: Cells,
    /// The instructions of the current block that stay.
    kept: Vec<ValueId>,
    /// The last state that was described and its description, while the cells have not changed.
    last_state: Option<(StateId, StateId)>,
}

impl Remover<'_> {
    fn merge(&mut self, block: BlockId) {
        let edges: Vec<_> = self.flow.forward_edges(block).collect();
        self.cells = edges.first().map(|edge| self.at_end[&edge.0].clone()).unwrap_or_default();
        self.cells
            .retain(|cell, _| edges.iter().all(|edge| self.at_end[&edge.0].contains_key(cell)));
        let is_header = self.flow.loop_end(block).is_some();
        for (&cell, fields) in &mut self.cells {
            for (position, field) in fields.iter_mut().enumerate() {
                let inputs = edges.iter().map(|edge| self.at_end[&edge.0][&cell][position]);
                if !self.uses.stored.contains(&(cell, position))
                    || (!is_header && inputs.clone().all(|input| input == *field))
                {
                    continue;
                }
                *field = self.graph.add_param(block, self.graph[*field].rep);
                if is_header {
                    self.carried.push((block, cell, position));
                } else {
                    self.graph[*field].types = inputs
                        .clone()
                        .fold(Types::NONE, |all, input| all | self.graph[input].types);
                }
                edges.iter().zip(inputs).for_each(|(edge, input)| {
                    self.graph[edge.0].terminator.edges[edge.1].args.push(input)
                });
            }
        }
    }

    fn block(&mut self, block: BlockId) {
        self.last_state = None;
        for value in std::mem::take(&mut self.graph[block].insts) {
            let mut inst = self.graph[value].clone();
            inst.args.iter_mut().for_each(|arg| *arg = self.replacements.resolve(*arg));
            self.graph[value].args.clone_from(&inst.args);
            if !self.absorb(value, &inst) {
                inst.args.iter().for_each(|&arg| self.materialize(arg));
                self.graph[value].state = inst.state.map(|state| self.describe(state));
                self.kept.push(value);
            }
        }
        let terminator = &self.graph[block].terminator;
        let (goes_on, state, uses) =
            (!terminator.edges.is_empty(), terminator.state, terminator.uses().collect::<Vec<_>>());
        let delayed: Vec<_> = self
            .cells
            .keys()
            .copied()
            .filter(|&cell| goes_on && self.uses.escaping.contains(cell))
            .collect();
        for value in uses.into_iter().chain(delayed) {
            let value = self.replacements.resolve(value);
            self.materialize(value);
        }
        self.graph[block].terminator.state = state.map(|state| self.describe(state));
        self.graph[block].insts = std::mem::take(&mut self.kept);
        self.at_end.insert(block, std::mem::take(&mut self.cells));
    }

    /// Does `inst` on virtual cells, if that is all it touches.
    fn absorb(&mut self, value: ValueId, inst: &Inst) -> bool {
        let field =
            accessed_field(self.graph, inst).filter(|field| self.cells.contains_key(&field.0));
        match (&inst.op, field) {
            (Op::Allocate(_), _) => _ = self.cells.insert(value, inst.args.to_vec()),
            (Op::Load(_), Some((cell, position))) => {
                self.replacements.insert(value, self.cells[&cell][position])
            }
            // A cycle cannot be allocated one cell after the other.
            (Op::Store(_), Some((cell, position)))
                if !self.reachable([inst.args[0]]).contains(&cell) =>
            {
                self.cells.entry(cell).and_modify(|fields| fields[position] = inst.args[0]);
                self.last_state = None;
            }
            (Op::Barrier(_), Some(_)) => {}
            (Op::Assume(_), _) => return self.cells.contains_key(&inst.args[0]),
            _ => return false,
        }
        true
    }

    /// The virtual cells among `values` and inside them.
    fn reachable(&self, values: impl IntoIterator<Item = ValueId>) -> Vec<ValueId> {
        let (mut found, mut work) = (Vec::new(), Vec::from_iter(values));
        while let Some(value) = work.pop() {
            if let Some(fields) = self.cells.get(&value).filter(|_| !found.contains(&value)) {
                found.push(value);
                work.extend(fields);
            }
        }
        found
    }

    /// Allocates `value` here, if it is virtual.
    fn materialize(&mut self, value: ValueId) {
        let Some(fields) = self.cells.remove(&value) else { return };
        fields.iter().for_each(|&field| self.materialize(field));
        self.graph[value].args = fields.into();
        self.kept.push(value);
        self.last_state = None;
    }

    /// `state`, with the fields of the virtual cells that it mentions.
    fn describe(&mut self, state: StateId) -> StateId {
        if let Some((_, described)) = self.last_state.filter(|last| last.0 == state) {
            return described;
        }
        let mut copy = self.graph.states[state].clone();
        copy.mentions_mut().for_each(|value| *value = self.replacements.resolve(*value));
        let cells = self.reachable(copy.mentions().filter(|&value| !copy.is_virtual(value)));
        if cells.is_empty() {
            return state;
        }
        let cells: Vec<_> = cells.into_iter().filter(|&cell| !copy.is_virtual(cell)).collect();
        copy.virtuals.extend(
            cells.into_iter().map(|cell| Virtual { cell, fields: self.cells[&cell].clone() }),
        );
        let described = self.graph.states.push(copy);
        self.last_state = Some((state, described));
        described
    }
}
