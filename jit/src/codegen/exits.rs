//! Guards, and the cold blocks that they leave through.
//!
//! An exit takes three steps, each shared more widely than the last: a stub that names the guard, a
//! block for each frame state that saves its values, and one call of `take_exit`. None of them
//! rejoins, so the values they need cost the main path nothing but their registers.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use kinx_ir::{ExitReason, FrameState, Inst, Op, Rep, StateId, ValueId};
use rustc_hash::FxHashMap;

use super::function::{TRUSTED, Translator};
use crate::exit::{Exit, Recipe, Source, take_exit};

#[derive(Default)]
pub struct Exits {
    stubs: Vec<(Block, Exit)>,
    by_cause: FxHashMap<(StateId, ExitReason, u32), Block>,
    states: Vec<StateId>,
    recipe_of: FxHashMap<StateId, u32>,
}

impl Translator<'_> {
    pub fn exit_block(&mut self, state: Option<StateId>, reason: ExitReason, place: u32) -> Block {
        let state = state.expect("whatever exits has a frame state");
        if let Some(&block) = self.exits.by_cause.get(&(state, reason, place)) {
            return block;
        }
        let (block, exits) = (self.cold_block(), &mut self.exits);
        let recipe = *exits.recipe_of.entry(state).or_insert_with(|| {
            exits.states.push(state);
            exits.states.len() as u32 - 1
        });
        exits.stubs.push((block, Exit { recipe, reason, place }));
        *exits.by_cause.entry((state, reason, place)).or_insert(block)
    }

    /// Saves a value that has just been defined, if it has a home.
    pub fn send_home(&mut self, value: ValueId) {
        if let Some(home) = self.homes.index[value] {
            let parts = self.all_parts(value);
            self.save_at(home as usize, &parts);
        }
    }

    pub fn guard(&mut self, inst: &Inst) {
        let reason = inst.op.exit_reason().expect("a guard has one");
        let (exit, next) = (self.exit_block(inst.state, reason, inst.origin), self.new_block());
        self.branch(inst.args[0], next, exit);
        self.builder.switch_to_block(next);
    }

    pub fn check_valid(&mut self, inst: &Inst) {
        let (exit, flag) = (
            self.exit_block(inst.state, ExitReason::Invalidated, inst.origin),
            self.address(self.target.validity),
        );
        let is_valid = self.builder.ins().uload8(I64, TRUSTED, flag, 0);
        self.leave_unless(is_valid, exit);
    }

    pub fn finish_exits(&mut self) -> (Vec<Exit>, Vec<Recipe>) {
        let Exits { stubs, states, .. } = std::mem::take(&mut self.exits);
        if stubs.is_empty() {
            return Default::default();
        }
        let mut block_with_index = || {
            let block = self.cold_block();
            (block, self.builder.append_block_param(block, I64))
        };
        let (last, savers): (_, Vec<_>) =
            (block_with_index(), states.iter().map(|_| block_with_index()).collect());
        for (index, &(stub, exit)) in stubs.iter().enumerate() {
            self.start_cold(stub);
            let index = self.int(index as i64);
            self.jump(savers[exit.recipe as usize].0, &[index]);
        }
        let recipes = states.into_iter().zip(savers).map(|(state, (saver, index))| {
            self.start_cold(saver);
            let recipe = self.save_state(&self.graph.states[state]);
            self.jump(last.0, &[index]);
            recipe
        });
        let recipes = recipes.collect();

        self.start_cold(last.0);
        self.leave_trail(0);
        let args = [
            self.address(self.target.vm),
            self.address(self.target.compiled),
            last.1,
            self.scratch(0),
        ];
        let result = self.call_address(take_exit as *const () as usize, &args);
        self.builder.ins().return_(&[result]);
        (stubs.into_iter().map(|stub| stub.1).collect(), recipes)
    }

    fn save_state(&mut self, state: &FrameState) -> Recipe {
        let (mut saved, mut indexes) = (Vec::new(), FxHashMap::default());
        let mut sources = |this: &mut Self, values: &[ValueId]| {
            values
                .iter()
                .map(|&value| {
                    *indexes.entry(value).or_insert_with(|| this.source(state, value, &mut saved))
                })
                .collect()
        };
        let values = sources(self, &state.values);
        let cells = state.virtuals.iter().map(|cell| {
            let Op::Allocate(template) = &self.graph[cell.cell].op else {
                unreachable!("a virtual cell is an allocation")
            };
            (template.clone(), sources(self, &cell.fields))
        });
        let recipe = Recipe { layout: state.layout, values, cells: cells.collect() };
        self.save_at(self.homes.words, &saved);
        recipe
    }

    fn source(&mut self, state: &FrameState, value: ValueId, saved: &mut Vec<Value>) -> Source {
        let rep = self.graph[value].rep;
        if let Some(index) = state.virtuals.iter().position(|cell| cell.cell == value) {
            return Source::Virtual(index as u32);
        }
        if let Some(bits) = self.graph.bits_of(value) {
            return Source::Constant(bits, rep);
        }
        if let Some(home) = self.homes.index[value] {
            return Source::Saved(home, rep);
        }
        let index = (self.homes.words + saved.len()) as u32;
        match rep {
            Rep::Bool => saved.push(self.widen(value, Rep::Int)),
            _ => saved.extend(self.all_parts(value)),
        }
        Source::Saved(index, rep)
    }
}
