//! Numbers values, folds constants, and removes guards that earlier code already implies.
//!
//! One walk of the dominator tree keeps three scoped tables: the pure instructions computed so far,
//! the conditions known to be true or false, and the types that each word may still have. All are
//! facts about values, which never change, so nothing ever has to be forgotten at a call.

use smallvec::SmallVec;

use super::fold::{fold, raw_of};
use super::replace::Replacements;
use super::scoped::Scoped;
use crate::analysis::Flow;
use crate::{Arith, BlockId, Condition, End, Graph, Inst, Op, Rep, Terminator, Types, ValueId};

pub fn simplify(graph: &mut Graph) {
    let flow = Flow::new(graph);
    let walk = flow.dominator_walk(graph);
    let mut pass = Simplifier {
        graph,
        replacements: Replacements::default(),
        computed: Scoped::default(),
        constants: Scoped::default(),
        types: Scoped::default(),
        kept: Vec::new(),
    };
    for (block, depth) in walk {
        pass.computed.enter(depth);
        pass.constants.enter(depth);
        pass.types.enter(depth);
        if let Some((condition, truth)) = flow.entry_condition(pass.graph, block) {
            pass.learn(condition, truth);
        }
        pass.block(block);
    }
    pass.replacements.apply(graph);
    graph.remove_unreachable();
    unbox_states(graph);
}

struct Simplifier<'a> {
    graph: &'a mut Graph,
    replacements: Replacements,
    computed: Scoped<(Op, SmallVec<[ValueId; 4]>, Rep), ValueId>,
    /// Values, conditions among them, that a test has shown to be some constant.
    constants: Scoped<ValueId, ValueId>,
    types: Scoped<ValueId, Types>,
    /// The instructions of the current block that stay.
    kept: Vec<ValueId>,
}

impl Simplifier<'_> {
    fn resolve(&mut self, value: ValueId) -> ValueId {
        let value = self.replacements.resolve(value);
        self.constants.get(&value).unwrap_or(value)
    }

    fn types_of(&self, word: ValueId) -> Types {
        self.types.get(&word).unwrap_or(self.graph[word].types)
    }

    fn restrict(&mut self, word: ValueId, types: Types) {
        self.types.insert(word, self.types_of(word) & types);
    }

    fn learn(&mut self, condition: ValueId, truth: bool) {
        let constant = self.graph.bool(truth);
        self.constants.insert(condition, constant);
        let Inst { op, args, .. } = self.graph[condition].clone();
        match (op, truth) {
            (Op::Not, _) => self.learn(args[0], !truth),
            (Op::Is { wanted, .. }, true) => self.restrict(args[0], wanted),
            (Op::Is { wanted, .. }, false) => self.restrict(args[0], Types::ANY - wanted),
            (Op::Int(Arith::And), true) | (Op::Int(Arith::Or), false) => {
                args.iter().for_each(|&part| self.learn(part, truth))
            }
            // 0.0 and -0.0 are equal, but not the same.
            (Op::Compare(Condition::Eq), true) | (Op::Compare(Condition::Ne), false)
                if self.graph.bits_of(args[1]).is_some()
                    && self.graph[args[1]].rep != Rep::Double =>
            {
                self.constants.insert(args[0], args[1]);
            }
            _ => {}
        }
    }

    fn block(&mut self, block: BlockId) {
        let mut terminator = std::mem::take(&mut self.graph[block].terminator);
        for value in std::mem::take(&mut self.graph[block].insts) {
            if let Some(exit) = self.inst(value) {
                terminator = exit;
                break;
            }
        }
        terminator.uses_mut().for_each(|value| *value = self.replacements.resolve(*value));
        terminator.operand = terminator.operand.map(|value| self.resolve(value));
        self.graph[block].terminator = self.decide(terminator);
        self.graph[block].insts = std::mem::take(&mut self.kept);
    }

    /// Turns a branch or switch on a constant into a jump.
    fn decide(&mut self, mut terminator: Terminator) -> Terminator {
        let Some(bits) = terminator.operand.and_then(|value| self.graph.bits_of(value)) else {
            return terminator;
        };
        let taken = match &terminator.end {
            End::Branch => usize::from(bits == 0),
            End::Switch(cases) => {
                cases.iter().position(|&case| case == bits as i64).unwrap_or(cases.len())
            }
            _ => return terminator,
        };
        Terminator::jump(terminator.edges.swap_remove(taken))
    }

    /// Keeps, replaces or drops an instruction. Gives an exit if nothing after it can run.
    fn inst(&mut self, value: ValueId) -> Option<Terminator> {
        let mut inst = self.graph[value].clone();
        inst.args.iter_mut().for_each(|arg| *arg = self.resolve(*arg));
        self.use_types(&mut inst);
        self.cheapen_equality(&mut inst);
        let key = |inst: &Inst| (inst.op.clone(), inst.args.clone(), inst.rep);
        let known = fold(self.graph, &mut inst).or_else(|| self.find(&inst));
        if let Some(known) = known {
            self.replacements.insert(value, known);
            return None;
        }
        let first = inst.args.first().copied();
        match (&inst.op, first) {
            (&Op::Guard(reason), Some(condition)) => match self.graph.bits_of(condition) {
                Some(0) => {
                    return Some(Terminator {
                        end: End::Exit(reason),
                        state: inst.state,
                        origin: inst.origin,
                        ..Terminator::default()
                    });
                }
                Some(_) => return None,
                None => self.learn(condition, true),
            },
            (&Op::Assume(types), Some(word)) if self.types_of(word).is_within(types) => {
                return None;
            }
            (&Op::Assume(types), Some(word)) => self.restrict(word, types),
            (&Op::Narrow(types), Some(word)) => {
                // A later pass may find the raw integer behind the word, and drop this check.
                self.restrict(
                    word,
                    if types.overlaps(Types::INT) {
                        types | Types::INT
                    } else {
                        types | Types::DOUBLE
                    },
                );
                self.computed.insert((Op::Unbox(types), inst.args.clone(), inst.rep), value);
            }
            (Op::Barrier(_), _) if !self.types_of(inst.args[1]).overlaps(Types::CELL) => {
                return None;
            }
            (Op::Box, Some(raw)) if self.graph[raw].rep != Rep::Int => {
                inst.types = inst.types & self.graph[raw].types
            }
            _ => {}
        }
        if inst.op.is_pure() {
            self.computed.insert(key(&inst), value);
        }
        self.graph[value] = inst;
        self.kept.push(value);
        None
    }

    /// An earlier instruction that gives the same.
    fn find(&self, inst: &Inst) -> Option<ValueId> {
        let find = |op: Op| self.computed.get(&(op, inst.args.clone(), inst.rep));
        match inst.op {
            Op::Narrow(types) | Op::Unbox(types) => {
                [types, types & Types::SMALL, types & Types::INLINE_DOUBLE]
                    .into_iter()
                    .find_map(|types| find(Op::Unbox(types)))
            }
            Op::Int(op) => find(Op::Checked(op)).or_else(|| find(Op::Int(op))),
            _ if inst.op.is_pure() => find(inst.op.clone()),
            _ => None,
        }
    }

    /// Rewrites an instruction on a word by what is known of the word's types here.
    fn use_types(&mut self, inst: &mut Inst) {
        let Some(&word) = inst.args.first() else { return };
        match inst.op {
            Op::Is { wanted, known } => {
                inst.op = Op::Is { wanted, known: known & self.types_of(word) }
            }
            // Its check is of the integer's size, which types say nothing of.
            Op::Narrow(_) if inst.rep == Rep::Unsigned => {}
            Op::Narrow(types) | Op::Unbox(types) => {
                // A number that may be either kind answers without being boxed.
                let number =
                    raw_of(self.graph, word).filter(|&raw| self.graph[raw].rep == Rep::Number);
                if let Some(number) = number.filter(|_| {
                    inst.rep != Rep::Number
                        && (!types.overlaps(Types::INT) || !types.overlaps(Types::DOUBLE))
                }) {
                    self.unbox_number(inst, number, types);
                } else if self.types_of(word).is_within(types) && !self.types_of(word).is_empty() {
                    (inst.op, inst.state) = (Op::Unbox(types & self.types_of(word)), None);
                }
            }
            _ => {}
        }
    }

    /// Rewrites a test for a constant so that it needs less of what its operand was made from.
    fn cheapen_equality(&mut self, inst: &mut Inst) {
        let Op::Compare(Condition::Eq | Condition::Ne) = inst.op else { return };
        let Some(constant) = self.graph.int_of(inst.args[1]) else { return };
        let Inst { op, args, .. } = self.graph[inst.args[0]].clone();
        let power = args
            .last()
            .and_then(|&last| self.graph.int_of(last))
            .filter(|&n| n > 0 && n.count_ones() == 1);
        // Whatever its sign, a multiple of a power of two has its low bits clear.
        if let (Op::Int(Arith::Rem), Some(power), 0) = (op, power, constant) {
            let mask = self.graph.int(power - 1);
            inst.args[0] = self.add(Inst::new(Op::Int(Arith::And), &[args[0], mask], Rep::Int));
        }
    }

    /// Rewrites the unboxing of `number` as just one of its two kinds.
    fn unbox_number(&mut self, inst: &mut Inst, number: ValueId, types: Types) {
        let word = self.add(Inst {
            types: Types::INT | Types::NULL,
            ..Inst::new(Op::WordOf, &[number], Rep::Tagged)
        });
        if types.overlaps(Types::INT) {
            return inst.args[0] = word;
        }
        if inst.state.is_some() {
            let is_double = self.add(Inst::new(
                Op::Is { wanted: Types::NULL, known: Types::ANY },
                &[word],
                Rep::Bool,
            ));
            let guard = Inst::new(Op::Guard(crate::ExitReason::Type), &[is_double], Rep::None);
            let guard =
                self.graph.insts.push(Inst { state: inst.state, origin: inst.origin, ..guard });
            self.kept.push(guard);
        }
        (inst.op, inst.args[0], inst.state) = (Op::Widen, number, None);
    }

    /// Simplifies a new pure instruction, and gives what stands for it.
    fn add(&mut self, inst: Inst) -> ValueId {
        let value = self.graph.insts.push(inst);
        self.inst(value);
        self.resolve(value)
    }
}

/// An exit boxes its own values, so that the code before it does not have to.
fn unbox_states(graph: &mut Graph) {
    for value in graph.states.values_mut().flat_map(|state| state.mentions_mut()) {
        if matches!(graph.insts[*value].op, Op::Box | Op::Tag) {
            *value = graph.insts[*value].args[0];
        }
    }
}
