//! Splitting the current path, and joining paths again.

use kinx_ir::{BlockId, Edge, End, Rep, Terminator, Types, ValueId};

use super::{Builder, Path};

/// An edge that has no target yet.
pub struct Exit {
    from: BlockId,
    index: usize,
    path: Path,
}

/// Paths that will go on together, each with its own values for the same list of things.
#[derive(Default)]
pub struct Merge {
    incoming: Vec<(BlockId, Vec<ValueId>, Path)>,
}

impl Merge {
    pub fn is_empty(&self) -> bool {
        self.incoming.is_empty()
    }
}

impl Builder<'_> {
    /// Ends the block with `count` edges, which `enter` then takes one by one.
    pub(super) fn split(&mut self, end: End, operand: ValueId, count: usize) -> Vec<Option<Exit>> {
        let from = self.block;
        self.terminate(Terminator::new(end, Some(operand), count));
        (0..count)
            .map(|index| from.map(|from| Exit { from, index, path: self.path.clone() }))
            .collect()
    }

    /// The ways on for a condition that is true, and false. A constant leaves only one.
    pub(super) fn fork(&mut self, condition: ValueId) -> (Option<Exit>, Option<Exit>) {
        let Some(bits) = self.graph().bits_of(condition) else {
            let mut exits = self.split(End::Branch, condition, 2).into_iter();
            return (exits.next().flatten(), exits.next().flatten());
        };
        let only = self.block.map(|from| Exit { from, index: 0, path: self.path.clone() });
        self.terminate(Terminator::new(End::Jump, None, 1));
        if bits != 0 { (only, None) } else { (None, only) }
    }

    /// Goes on along `exit`, and tells whether there is such a way.
    pub(super) fn enter(&mut self, exit: Option<Exit>, is_cold: bool) -> bool {
        self.block = exit.map(|exit| {
            let block = self.graph().add_block();
            self.graph()[block].is_cold = is_cold || self.graph()[exit.from].is_cold;
            self.graph()[exit.from].terminator.edges[exit.index].target = block;
            self.path = exit.path;
            block
        });
        self.block.is_some()
    }

    pub(super) fn jump(&mut self, merge: &mut Merge, values: Vec<ValueId>) {
        if let Some(block) = self.block.take() {
            merge.incoming.push((block, values, self.path.clone()));
        }
    }

    /// Goes on where the paths of `merge` meet, and gives what stands for their values there.
    pub(super) fn bind(&mut self, mut merge: Merge) -> Option<Vec<ValueId>> {
        let (from, mut values, path) = merge.incoming.first()?.clone();
        if merge.incoming.len() == 1 && self.graph().order.last() == Some(&from) {
            (self.block, self.path) = (Some(from), path);
            return Some(values);
        }
        let block = self.graph().add_block();
        let mut args = vec![Vec::new(); merge.incoming.len()];
        for (index, value) in values.iter_mut().enumerate() {
            let inputs: Vec<_> = merge.incoming.iter().map(|incoming| incoming.1[index]).collect();
            if inputs.iter().all(|input| input == value) {
                continue;
            }
            if inputs.iter().all(|&input| self.word_behind(input) == self.word_behind(*value)) {
                *value = self.word_behind(*value);
                continue;
            }
            // `true` and `false` are integers, but as conditions they let a branch on the result be threaded.
            let inputs = inputs
                .iter()
                .map(|&input| self.as_condition(input))
                .collect::<Option<_>>()
                .unwrap_or(inputs);
            let rep = inputs.iter().fold(Rep::None, |rep, &input| rep.join(self.inst(input).rep));
            *value = self.graph().add_param(block, rep);
            let mut types = Types::NONE;
            for ((incoming, input), args) in merge.incoming.iter().zip(inputs).zip(&mut args) {
                self.block = Some(incoming.0);
                args.push(self.represent(input, rep));
                types |= self.inst(input).types;
            }
            self.graph()[*value].types = types;
        }
        self.path = path;
        self.graph()[block].is_cold = true;
        for ((from, _, path), args) in merge.incoming.drain(..).zip(args) {
            self.graph()[block].is_cold &= self.graph()[from].is_cold;
            self.graph()[from].terminator = Terminator::jump(Edge { target: block, args });
            self.path.checkpoint =
                self.path.checkpoint.filter(|&checkpoint| Some(checkpoint) == path.checkpoint);
            self.path.shapes.retain(|known| path.shapes.contains(known));
            self.path.bounds.retain(|bound| path.bounds.contains(bound));
            self.path.fiber_states.retain(|state| path.fiber_states.contains(state));
            self.path.is_valid &= path.is_valid;
        }
        self.block = Some(block);
        Some(values)
    }

    fn as_condition(&mut self, value: ValueId) -> Option<ValueId> {
        match self.graph().int_of(value) {
            Some(truth @ (0 | 1)) => Some(self.graph().bool(truth == 1)),
            _ => (self.inst(value).rep == Rep::Bool).then_some(value),
        }
    }

    /// The word that `value` was unboxed from, or else `value`.
    pub(super) fn word_behind(&self, value: ValueId) -> ValueId {
        self.inst(value).unboxed_word().unwrap_or(value)
    }

    /// Sends each path of `merge` to the loop header `target`, with the last of its values.
    pub(super) fn jump_back(&mut self, merge: Merge, target: BlockId) {
        let count = self.graph()[target].params.len();
        for (from, values, _) in merge.incoming {
            self.block = Some(from);
            let args =
                values[values.len() - count..].iter().map(|&value| self.boxed(value)).collect();
            self.terminate(Terminator::jump(Edge { target, args }));
        }
    }

    /// [`Builder::bind`] for one value. Where no path arrives, any value will do.
    pub(super) fn bind_value(&mut self, merge: Merge) -> ValueId {
        self.block = None;
        self.bind(merge).map_or_else(|| self.graph().null(), |values| values[0])
    }

    /// If `condition` holds, sends what `then` gives to `done`. Goes on where it does not hold.
    pub(super) fn case(
        &mut self,
        condition: ValueId,
        done: &mut Merge,
        then: impl FnOnce(&mut Self) -> ValueId,
    ) {
        let (yes, no) = self.fork(condition);
        if self.enter(yes, false) {
            let value = then(self);
            self.jump(done, vec![value]);
        }
        self.enter(no, false);
    }

    /// Goes on if `condition` holds, and otherwise to `other`.
    pub(super) fn require(&mut self, condition: ValueId, other: &mut Merge) {
        let (yes, no) = self.fork(condition);
        self.enter(no, false);
        self.jump(other, Vec::new());
        self.enter(yes, false);
    }

    /// What `fast` gives, or what `slow` gives on the paths that `fast` sends to its merge.
    pub(super) fn with_slow_path(
        &mut self,
        fast: impl FnOnce(&mut Self, &mut Merge) -> ValueId,
        slow: impl FnOnce(&mut Self) -> ValueId,
    ) -> ValueId {
        let (mut other, mut done) = (Merge::default(), Merge::default());
        let value = fast(self, &mut other);
        let is_possible = self.block.is_some();
        self.jump(&mut done, vec![value]);
        for incoming in &other.incoming {
            self.graph()[incoming.0].is_cold |= is_possible;
        }
        if self.bind(other).is_some() {
            let value = slow(self);
            self.jump(&mut done, vec![value]);
        }
        self.bind_value(done)
    }

    /// `then` or `otherwise`, by `condition`.
    pub(super) fn choose(
        &mut self,
        condition: ValueId,
        then: impl FnOnce(&mut Self) -> ValueId,
        otherwise: impl FnOnce(&mut Self) -> ValueId,
    ) -> ValueId {
        let mut done = Merge::default();
        self.case(condition, &mut done, then);
        if self.block.is_some() {
            let value = otherwise(self);
            self.jump(&mut done, vec![value]);
        }
        self.bind_value(done)
    }
}
