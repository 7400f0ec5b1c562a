//! The walk over a function's blocks, with its branches and loops.
//!
//! A small loop with no loop inside is built twice. The first copy is a *peeled* round that runs
//! into the second, and leaves the passes nothing to hoist: whatever does not change has already
//! been computed and checked.

use kinx_interp::{Script, types_of};
use kinx_ir::{
    Arith, BlockId, Condition, Edge, End, ExitReason, Field, Op, Region, Rep, Terminator, Types,
    ValueId,
};
use kinx_runtime::{Assumption, Convention, ShapeId, Value};

use super::inline::MAX_DEPTH;
use super::{Builder, Request, Trust};

/// The most instructions that a peeled round may have.
const MAX_PEELED: usize = 700;

impl Builder<'_> {
    /// The entry takes the environment and the parameters.
    pub(super) fn compile_function(&mut self) {
        let entry = self.graph().entry();
        let params: Vec<_> = (0..=self.request.function.params)
            .map(|_| self.graph().add_param(entry, Rep::Tagged))
            .collect();
        if self.request.function.convention == Convention::Native {
            self.with_types(params[1], Types::SMALL);
        }
        self.run_frame(params);
    }

    /// The entry takes the address of the interpreter's registers, as they are at the loop's header.
    pub(super) fn compile_loop(&mut self, header: BlockId) {
        let (entry, code) = (self.graph().entry(), self.frame().code);
        let registers = self.graph().add_param(entry, Rep::Int);
        let flow = &code.lowered.flow;
        self.frame().extent =
            flow.position[header]..=flow.loop_end(header).expect("it is a loop's header");
        self.frame().runs = self.options.threshold.max(1) as f32;
        let field = |value| {
            Field::word(
                Region::Immutable,
                (code.register(value).0 as usize * size_of::<Value>()) as i32,
            )
        };
        let mut values: Vec<_> = self
            .frame()
            .inputs(header)
            .map(|value| self.load(field(value), &[registers], Rep::Tagged))
            .collect();
        if let Some(sample) = self.request.sample.filter(|_| self.request.is_bold) {
            // A variable that enters as a number can stay unboxed from round to round.
            self.open_block(header, values.clone());
            self.checkpoint(code.start_of(header));
            let params = &code.lowered.graph[header].params;
            for (value, &param) in values.iter_mut().rev().zip(params.iter().rev()) {
                // SAFETY: the frame is at the header, so the parameter's register holds a value.
                *value =
                    match types_of(unsafe { sample.add(code.register(param).0 as usize).read() }) {
                        Types::SMALL => self.narrow(*value, Types::INT, Rep::Int),
                        Types::INLINE_DOUBLE => self.narrow(*value, Types::DOUBLE, Rep::Double),
                        _ => *value,
                    };
            }
        }
        self.go_to(header, values);
        let extent = self.frame().extent.clone();
        self.blocks(*extent.start(), *extent.end());
    }

    /// Builds the current frame's function from its entry.
    pub(super) fn run_frame(&mut self, params: Vec<ValueId>) {
        let entry = self.frame().code.lowered.graph.entry();
        self.go_to(entry, params);
        let last = *self.frame().extent.end();
        self.blocks(0, last);
    }

    fn go_to(&mut self, target: BlockId, values: Vec<ValueId>) {
        let mut merge = self.frame().pending.remove(&target).unwrap_or_default();
        self.jump(&mut merge, values);
        self.frame().pending.insert(target, merge);
    }

    /// Goes on at the start of a lowered block, and gives its inputs, if anything reaches it.
    fn arrive(&mut self, block: BlockId) -> Option<Vec<ValueId>> {
        let merge = self.frame().pending.remove(&block)?;
        self.bind(merge)
    }

    /// Builds the blocks at these positions that are reached.
    fn blocks(&mut self, mut position: usize, last: usize) {
        let lowered = &self.frame().code.lowered;
        while position <= last {
            let block = lowered.graph.order[position];
            match (self.arrive(block), lowered.flow.loop_end(block)) {
                (Some(values), Some(end)) => {
                    self.build_loop(block, values, end);
                    position = end;
                }
                (Some(values), None) => self.build_block(block, values),
                (None, _) => {}
            }
            position += 1;
        }
    }

    fn build_loop(&mut self, header: BlockId, mut values: Vec<ValueId>, end: usize) {
        if self.abandon() {
            return;
        }
        let lowered = &self.frame().code.lowered;
        let mut may_peel = self.trust() <= Trust::Guess && self.is_enabled("peel");
        while self.block.is_some() {
            self.loops += 1;
            let (loops, size) = (self.loops, self.graph().insts.len());
            let (arrays, script_calls) = (self.arrays.len(), self.script_calls);
            let target = self.graph().add_block();
            let first_param = values.len() - lowered.graph[header].params.len();
            let args = values[first_param..].iter().map(|&value| self.boxed(value)).collect();
            self.terminate(Terminator::jump(Edge { target, args }));
            values[first_param..]
                .iter_mut()
                .for_each(|value| *value = self.graph().add_param(target, Rep::Tagged));
            self.block = Some(target);
            (self.path.checkpoint, self.path.is_valid) = (None, false);
            self.forget_unstable_shapes();
            self.path.fiber_states.clear();

            let outer_params =
                std::mem::replace(&mut self.loop_params, values[first_param..].to_vec());
            self.build_block(header, values.clone());
            self.blocks(lowered.flow.position[header] + 1, end);
            self.loop_params = outer_params;
            let back = self.frame().pending.remove(&header).unwrap_or_default();
            if !std::mem::take(&mut may_peel)
                || self.loops != loops
                || self.graph().insts.len() - size > MAX_PEELED
            {
                return self.jump_back(back, target);
            }
            let Some(next) = self.bind(back) else { return };
            if self.request.is_bold && self.script_calls == script_calls {
                let unchanged =
                    next.iter().zip(&values).filter(|pair| pair.0 == pair.1).map(|pair| *pair.0);
                let constants = self.arrays[arrays..]
                    .iter()
                    .copied()
                    .filter(|&array| self.known_word(array).is_some());
                let invariant: Vec<_> = unchanged
                    .filter(|value| self.arrays[arrays..].contains(value))
                    .chain(constants)
                    .collect();
                self.hoist_array_checks(header, &next, &invariant);
            }
            values = next;
        }
    }

    /// Peeling only covers what every round does. An array that just some rounds index, as the arms
    /// of a `switch` do, is checked here ahead of the loop, on the guess that it always is one.
    fn hoist_array_checks(&mut self, header: BlockId, values: &[ValueId], arrays: &[ValueId]) {
        self.open_block(header, values.to_vec());
        let start = self.frame().code.start_of(header);
        self.checkpoint(start);
        for &array in arrays {
            self.expect_shape(array, ShapeId::ARRAY);
            self.list(array);
        }
    }

    fn open_block(&mut self, block: BlockId, values: Vec<ValueId>) {
        let frame = self.frame();
        let lowered = &frame.code.lowered;
        (frame.block, frame.index, frame.site) = (block, 0, None);
        frame.defined.clear();
        frame.inputs(block).zip(values).for_each(|(input, value)| frame.define(input, value));
        frame.last_uses.compute(&lowered.graph, &lowered.liveness, block);
        self.place = None;
    }

    fn build_block(&mut self, block: BlockId, values: Vec<ValueId>) {
        self.open_block(block, values);
        let code = self.frame().code;
        let lowered = &code.lowered;
        if lowered.flow.loop_end(block).is_some()
            || (block == lowered.graph.entry() && self.frames.len() == 1)
        {
            self.checkpoint(code.start_of(block));
            self.poll();
            self.count_blind_run();
            if block == lowered.graph.entry() {
                self.expect_shallow_depth();
            }
        }

        for (index, &value) in lowered.graph[block].insts.iter().enumerate() {
            if self.block.is_some() && code.constant(value).is_none() {
                let site = code.site(value);
                (self.frame().index, self.frame().site, self.place) = (index, Some(site), None);
                self.checkpoint(site.start);
                let result = self.operation(site, &lowered.graph[value].args);
                self.frame().define(value, result);
            }
            self.frame().handler = None;
        }
        if self.block.is_some() {
            (self.frame().index, self.place) = (lowered.graph[block].insts.len(), None);
            self.terminator(block, &lowered.graph[block].terminator);
        }
    }

    /// One check of a native function's depth, from which `ranges` drops those of the calls inlined.
    fn expect_shallow_depth(&mut self) {
        let Request { function, is_bold, .. } = self.request;
        if let Some(script) =
            Script::of(&function).filter(|_| is_bold && function.convention == Convention::Native)
        {
            let graph = &self.frame().code.lowered.graph;
            let depth = self.operand(graph[graph.entry()].params[1]);
            let depth = self.unbox(depth, Types::SMALL, Rep::Int);
            let limit = i64::from(script.native_depth_limit()) - MAX_DEPTH as i64;
            let is_shallow = self.compare_with(Condition::Lt, depth, limit);
            self.guard(is_shallow, ExitReason::Operand);
        }
    }

    /// Lets an interrupt in, or relies on there being none. The exit does not serve it: the
    /// interpreter does, when the frames exist again for a profiler to see and a `try` to catch in.
    fn poll(&mut self) {
        let Some(flag) = self.vm.interrupt_flag() else {
            return self.assume(Assumption::NoInterrupts);
        };
        let (flag, zero) = (self.address(flag), self.graph().int(0));
        let pending = self.load(Field::byte(Region::Volatile, 0), &[flag], Rep::Int);
        let is_quiet = self.compare(Condition::Eq, pending, zero);
        self.guard(is_quiet, ExitReason::Interrupt);
    }

    fn count_blind_run(&mut self) {
        let Some(counter) = self.request.blind_counter else { return };
        let (counter, field) = (self.address(counter), Field::word(Region::Volatile, 0));
        let before = self.load(field, &[counter], Rep::Int);
        let left = self.int_op_with(Arith::Sub, before, 1);
        self.emit(Op::Store(field), &[left, counter], Rep::None);
        let is_spent = self.compare_with(Condition::Le, left, 0);
        self.guard_not(is_spent, ExitReason::Hot);
    }

    fn edge_values(&mut self, edge: &Edge) -> Vec<ValueId> {
        let inputs: Vec<_> = self.frame().inputs(edge.target).collect();
        let live = &inputs[..inputs.len() - edge.args.len()];
        live.iter().chain(&edge.args).map(|&value| self.operand(value)).collect()
    }

    fn follow(&mut self, edge: &Edge) {
        if !self.frame().covers(edge.target) {
            return self.exit(ExitReason::LoopEnd);
        }
        let values = self.edge_values(edge);
        self.go_to(edge.target, values);
    }

    /// Why taking this edge of the block's branch or switch exits, if it does.
    fn edge_exit(&mut self, block: BlockId, index: usize) -> Option<ExitReason> {
        let frame = self.frame();
        let target = frame.code.lowered.graph[block].terminator.edges[index].target;
        if !frame.covers(target) {
            return Some(ExitReason::LoopEnd);
        }
        let throws = frame.code.lowered.graph[target].terminator.end == End::Unwind;
        let is_doubted = frame.trust == Trust::Full || (frame.trust == Trust::Guess && throws);
        (is_doubted && !frame.code.has_taken(block, index)).then_some(ExitReason::Unreached)
    }

    fn terminator(&mut self, block: BlockId, terminator: &Terminator) {
        let code = self.frame().code;
        let operand = terminator.operand.map(|value| self.operand(value));
        if !matches!(terminator.end, End::Return | End::Unwind) {
            self.checkpoint(code.end_of(block));
        }
        match (&terminator.end, operand) {
            (End::Branch, Some(operand)) => {
                let condition = self.truth(operand, code.condition_types(block));
                self.branch(block, condition, &terminator.edges);
            }
            (End::Switch(labels), Some(subject)) => {
                self.switch(block, subject, labels, &terminator.edges)
            }
            (End::Return, Some(result)) if self.frames.len() > 1 => {
                let mut returns = std::mem::take(&mut self.frame().returns);
                self.jump(&mut returns, vec![result]);
                self.frame().returns = returns;
            }
            (End::Return, Some(result)) => {
                let result = self.boxed(result);
                self.end_with(End::Return, Some(result));
            }
            (End::Jump, _) => self.follow(&terminator.edges[0]),
            // The real call could not take over once an exception is under way.
            (End::Try, _) if self.abandon() => {}
            (End::Try, _) => {
                let handler = &terminator.edges[1];
                self.frame().handler = Some((handler.target, self.edge_values(handler)));
                self.follow(&terminator.edges[0]);
                if self
                    .frame()
                    .pending
                    .get(&terminator.edges[0].target)
                    .is_none_or(|merge| merge.is_empty())
                {
                    self.frame().handler = None;
                }
            }
            _ => self.end_with(End::Unwind, None),
        }
    }

    fn branch(&mut self, block: BlockId, condition: ValueId, edges: &[Edge]) {
        match (self.edge_exit(block, 0), self.edge_exit(block, 1)) {
            (None, Some(reason)) => {
                self.guard(condition, reason);
                self.note_bound(condition);
                self.follow(&edges[0]);
            }
            (Some(reason), None) => {
                self.guard_not(condition, reason);
                self.follow(&edges[1]);
            }
            (first, second) => {
                let (yes, no) = self.fork(condition);
                self.take_edge(yes, &edges[0], first, Some(condition));
                self.take_edge(no, &edges[1], second, None);
            }
        }
    }

    fn take_edge(
        &mut self,
        way: Option<super::merge::Exit>,
        edge: &Edge,
        exit: Option<ExitReason>,
        holds: Option<ValueId>,
    ) {
        let is_cold = self.frame().code.lowered.graph[edge.target].terminator.end == End::Unwind;
        match (self.enter(way, is_cold), exit) {
            (true, Some(reason)) => self.exit(reason),
            (true, None) => {
                holds.into_iter().for_each(|condition| self.note_bound(condition));
                self.follow(edge);
            }
            (false, _) => {}
        }
    }

    /// Only an integer can match a label, so anything else takes the last edge.
    fn switch(&mut self, block: BlockId, subject: ValueId, labels: &[i64], edges: &[Edge]) {
        let default = labels.len();
        if let Some(known) = self.known_word(subject).and_then(Value::as_small) {
            let index = labels.iter().position(|&label| label == known).unwrap_or(default);
            return match self.edge_exit(block, index) {
                Some(reason) => self.exit(reason),
                None => self.follow(&edges[index]),
            };
        }
        let are_small = labels.iter().all(|&label| Value::try_small(label).is_some());
        let is_raw = self.inst(subject).rep == Rep::Int;
        let types = if are_small && !is_raw { Types::SMALL } else { Types::INT };
        let is_integer = self.is(subject, types);
        let (yes, no) = self.fork(is_integer);
        let exit = self.edge_exit(block, default);
        self.take_edge(no, &edges[default], exit, None);
        if !self.enter(yes, false) {
            return;
        }
        let subject = self.unbox(subject, types, Rep::Int);
        for (index, way) in
            self.split(End::Switch(labels.into()), subject, edges.len()).into_iter().enumerate()
        {
            let exit = self.edge_exit(block, index);
            self.take_edge(way, &edges[index], exit, None);
        }
    }
}
