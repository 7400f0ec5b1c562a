//! Checks the invariants that `graph` states.

use cranelift_entity::SecondaryMap;

use crate::analysis::Flow;
use crate::{BlockId, End, Graph, Op, Rep, StateId, ValueId};

/// The first broken invariant, if there is one.
pub fn verify(graph: &Graph) -> Result<(), String> {
    let mut verifier = Verifier { graph, flow: Flow::new(graph), home: SecondaryMap::new() };
    graph
        .order
        .iter()
        .try_for_each(|&block| verifier.block(block).map_err(|fault| format!("{block}: {fault}")))
}

struct Verifier<'a> {
    graph: &'a Graph,
    flow: Flow,
    /// The block of each value defined so far.
    home: SecondaryMap<ValueId, Option<BlockId>>,
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault()) }
}

impl Verifier<'_> {
    fn block(&mut self, block: BlockId) -> Result<(), String> {
        let graph = self.graph;
        let is_entered = self.flow.dominator(block).is_some() || block == graph.entry();
        require(is_entered, || "no forward edge reaches it".into())?;
        for &value in graph[block].params.iter().chain(&graph[block].insts) {
            self.inst(block, value).map_err(|fault| format!("{value}: {fault}"))?;
            require(self.home[value].replace(block).is_none(), || {
                format!("{value} is defined twice")
            })?;
        }
        let terminator = &graph[block].terminator;
        terminator.uses().try_for_each(|value| self.available(block, value))?;
        self.state(block, terminator.state, matches!(terminator.end, End::Exit(_)))?;
        let (edges, has_operand) = match &terminator.end {
            End::Jump => (1, false),
            End::Branch => (2, true),
            End::Switch(cases) => (cases.len() + 1, true),
            End::Try => (2, false),
            End::Return => (0, true),
            End::Unwind | End::Exit(_) => (0, false),
        };
        let is_whole =
            terminator.edges.len() == edges && terminator.operand.is_some() == has_operand;
        require(is_whole, || format!("a malformed {:?}", terminator.end))?;
        for edge in &terminator.edges {
            let reps = |values: &[ValueId]| {
                values.iter().map(|&value| graph[value].rep).collect::<Vec<_>>()
            };
            let target = edge.target;
            require(graph.order.get(self.flow.position[target]) == Some(&target), || {
                format!("{target} is not listed")
            })?;
            require(reps(&edge.args) == reps(&graph[target].params), || {
                format!("wrong arguments for {target}")
            })?;
            let is_reducible =
                !self.flow.is_backward(block, target) || self.flow.dominates(target, block);
            require(is_reducible, || format!("a back edge to {target} from outside its loop"))?;
        }
        Ok(())
    }

    fn inst(&self, block: BlockId, value: ValueId) -> Result<(), String> {
        let inst = &self.graph[value];
        inst.args.iter().try_for_each(|&arg| self.available(block, arg))?;
        self.state(block, inst.state, inst.op.exit_reason().is_some())?;
        let reps: Vec<Rep> = inst.args.iter().map(|&arg| self.graph[arg].rep).collect();
        let all = |rep: Rep| reps.iter().all(|&other| other == rep);
        let is_well_typed = match inst.op {
            Op::Dynamic(_)
            | Op::Unbox(_)
            | Op::Narrow(_)
            | Op::Is { .. }
            | Op::Assume(_)
            | Op::Propagate => all(Rep::Tagged),
            Op::Call | Op::CallSelf | Op::LowBits => all(Rep::Tagged),
            Op::Box | Op::Widen => reps.len() == 1 && !all(Rep::Tagged) && !all(inst.rep),
            Op::WordOf => reps == [Rep::Number],
            Op::Tag => reps == [Rep::Int],
            Op::MakeNumber => reps == [Rep::Bool, Rep::Int, Rep::Double],
            Op::Int(_) | Op::Checked(_) => {
                reps == [inst.rep; 2] && matches!(inst.rep, Rep::Int | Rep::Unsigned | Rep::Bool)
            }
            Op::Float(_) | Op::Truncate => all(Rep::Double),
            Op::Compare(_) => reps.len() == 2 && all(reps[0]),
            Op::Not | Op::Guard(_) => reps == [Rep::Bool],
            Op::Select => reps == [Rep::Bool, inst.rep, inst.rep],
            Op::Allocate(ref template) => reps.len() == template.fields.len(),
            Op::Constant(_) => false,
            _ => !reps.contains(&Rep::None),
        };
        require(is_well_typed, || format!("{:?} cannot take {reps:?}", inst.op))
    }

    fn available(&self, block: BlockId, value: ValueId) -> Result<(), String> {
        let is_dominated = self.home[value].is_some_and(|home| self.flow.dominates(home, block));
        require(is_dominated || self.graph.bits_of(value).is_some(), || {
            format!("{value} is not available")
        })
    }

    fn state(&self, block: BlockId, state: Option<StateId>, is_needed: bool) -> Result<(), String> {
        require(state.is_some() == is_needed, || "a missing or needless frame state".into())?;
        let Some(state) = state.map(|state| &self.graph.states[state]) else { return Ok(()) };
        state
            .mentions()
            .filter(|&value| !state.is_virtual(value))
            .try_for_each(|value| self.available(block, value))
    }
}
