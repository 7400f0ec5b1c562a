//! The walk over a graph's blocks that feeds Cranelift.
//!
//! Boxing and type tests have branches inside, which Cranelift can neither move nor merge. So they
//! are not translated where they stand but where they are used: a test becomes part of the branch
//! on it, and a value that only an exit or a rare path needs is never boxed on the main one.

use cranelift_codegen::ir::types::{F64, F64X2, I8, I64};
use cranelift_codegen::ir::{Block, BlockArg, FuncRef, InstBuilder, MemFlagsData, Type, Value};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_entity::SecondaryMap;
use cranelift_frontend::{FunctionBuilder, Switch};
use kinx_ir::{BlockId, Edge, End, Graph, Op, Rep, Terminator, ValueId};
use rustc_hash::FxHashMap;

use super::Target;
use super::calls::Calls;
use super::exits::Exits;
use super::homes::Homes;
use crate::exit::{Exit, Recipe};

pub const TRUSTED: MemFlagsData = MemFlagsData::trusted();

pub struct Translator<'a> {
    pub builder: FunctionBuilder<'a>,
    pub graph: &'a Graph,
    pub target: Target,
    pub exits: Exits,
    pub calls: Calls,
    pub homes: Homes,
    blocks: SecondaryMap<BlockId, Option<Block>>,
    /// A number is its word and its double; anything else is one value, twice.
    values: SecondaryMap<ValueId, Option<[Value; 2]>>,
    /// What has been translated at its use in the current block.
    on_demand: FxHashMap<ValueId, Value>,
    is_cold: bool,
    /// The blocks that only pass an edge's arguments, each with that edge's target.
    stand_ins: Vec<(Block, Block)>,
}

pub fn types_of(rep: Rep) -> &'static [Type] {
    match rep {
        Rep::None => &[],
        Rep::Tagged | Rep::Int | Rep::Unsigned => &[I64],
        Rep::Double => &[F64],
        Rep::Bool => &[I8],
        Rep::Number => &[I64, F64],
    }
}

pub fn translate(
    builder: FunctionBuilder<'_>,
    graph: &Graph,
    target: Target,
    (itself, trampoline): (FuncRef, usize),
    config: TargetFrontendConfig,
) -> (Vec<Exit>, Vec<Recipe>) {
    let mut translator = Translator {
        builder,
        graph,
        target,
        exits: Exits::default(),
        calls: Calls::new(itself, trampoline),
        homes: Homes::choose(graph),
        blocks: SecondaryMap::new(),
        values: SecondaryMap::new(),
        on_demand: FxHashMap::default(),
        is_cold: false,
        stand_ins: Vec::new(),
    };
    translator.prologue();
    for &block in &graph.order[1..] {
        let new = translator.builder.create_block();
        for &param in &graph[block].params {
            let parts: Vec<_> = types_of(graph[param].rep)
                .iter()
                .map(|&part| translator.builder.append_block_param(new, part))
                .collect();
            translator.values[param] = Some([parts[0], parts[parts.len() - 1]]);
        }
        translator.blocks[block] = Some(new);
    }
    graph.order.iter().for_each(|&block| translator.block(block));
    let exits = translator.finish_exits();
    translator.finish_calls();
    translator.builder.seal_all_blocks();
    super::layout::order_branches(translator.builder.func, &translator.stand_ins);
    translator.builder.finalize(config);
    exits
}

impl Translator<'_> {
    pub fn int(&mut self, n: impl Into<i64>) -> Value {
        self.builder.ins().iconst(I64, n.into())
    }

    pub fn address(&mut self, address: usize) -> Value {
        self.int(address as i64)
    }

    /// Cranelift rebuilds a plain constant at each use, by way of an integer register. The lane of a
    /// vector constant it loads once, ahead of a loop.
    fn double(&mut self, bits: u64) -> Value {
        if bits == 0 {
            return self.builder.ins().f64const(0.0);
        }
        let vector = self.vector(F64X2, bits);
        self.builder.ins().extractlane(vector, 0)
    }

    /// A constant whose first lane has these bits.
    pub fn vector(&mut self, kind: Type, bits: u64) -> Value {
        let lanes =
            self.builder.func.dfg.constants.insert(u128::from(bits).to_le_bytes()[..].into());
        self.builder.ins().vconst(kind, lanes)
    }

    pub fn define(&mut self, value: ValueId, result: Value) {
        self.values[value] = Some([result; 2]);
    }

    /// A block that is as cold as the current one.
    pub fn new_block(&mut self) -> Block {
        let block = self.builder.create_block();
        if self.is_cold {
            self.builder.set_cold_block(block);
        }
        block
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    pub fn jump(&mut self, target: Block, args: &[Value]) {
        self.builder
            .ins()
            .jump(target, &args.iter().copied().map(BlockArg::Value).collect::<Vec<_>>());
    }

    /// The Cranelift value for anything but a number.
    pub fn get(&mut self, value: ValueId) -> Value {
        let inst = &self.graph[value];
        match (&inst.op, inst.rep) {
            (&Op::Constant(bits), Rep::Double) => self.double(bits),
            (&Op::Constant(bits), Rep::Bool) => self.builder.ins().iconst(I8, bits as i64),
            (&Op::Constant(bits), _) => self.int(bits as i64),
            _ if self.is_on_demand(value) => {
                self.on_demand.get(&value).copied().unwrap_or_else(|| {
                    let result = if inst.op == Op::Box {
                        self.box_value(inst.args[0])
                    } else {
                        self.condition_value(value)
                    };
                    self.on_demand.insert(value, result);
                    result
                })
            }
            _ => self.parts(value)[0],
        }
    }

    pub fn parts(&self, number: ValueId) -> [Value; 2] {
        self.values[number].expect("a value is defined before it is used")
    }

    /// Every Cranelift value that `value` consists of.
    pub fn all_parts(&mut self, value: ValueId) -> smallvec::SmallVec<[Value; 2]> {
        if self.graph[value].rep == Rep::Number {
            self.parts(value).into()
        } else {
            [self.get(value)][..].into()
        }
    }

    fn is_on_demand(&self, value: ValueId) -> bool {
        let inst = &self.graph[value];
        matches!(inst.op, Op::Box | Op::Is { .. } | Op::Not)
            || (matches!(inst.op, Op::Int(_)) && inst.rep == Rep::Bool)
    }

    /// Runs `translate` in a block that does not dominate what follows.
    pub fn aside<R>(&mut self, translate: impl FnOnce(&mut Self) -> R) -> R {
        let known = self.on_demand.clone();
        let result = translate(self);
        self.on_demand = known;
        result
    }

    /// Starts a block that is not in the graph, where nothing translated on demand is at hand.
    pub fn start_cold(&mut self, block: Block) {
        self.builder.switch_to_block(block);
        self.on_demand.clear();
        self.is_cold = true;
    }

    fn block(&mut self, block: BlockId) {
        let data = &self.graph[block];
        if let Some(new) = self.blocks[block] {
            self.builder.switch_to_block(new);
            if data.is_cold {
                self.builder.set_cold_block(new);
            }
        }
        self.on_demand.clear();
        self.is_cold = data.is_cold;
        data.params.iter().for_each(|&param| self.send_home(param));
        for &value in &data.insts {
            if !self.is_on_demand(value) {
                self.inst(value);
            }
            self.send_home(value);
        }
        self.terminator(&data.terminator);
    }

    fn inst(&mut self, value: ValueId) {
        let inst = &self.graph[value];
        let result = match inst.op {
            Op::Assume(_) => return,
            Op::Guard(_) => return self.guard(inst),
            Op::CheckValid => return self.check_valid(inst),
            Op::Propagate => return self.propagate(inst.args[0]),
            Op::Store(field) => return self.store(field, &inst.args),
            Op::Barrier(field) => return self.barrier(field, &inst.args),
            _ if inst.rep == Rep::Number => return self.values[value] = Some(self.number(inst)),
            Op::Unbox(_) | Op::Narrow(_) if inst.rep == Rep::Unsigned => self.unbox_unsigned(inst),
            Op::LowBits => self.low_bits(inst.args[0]),
            Op::Unbox(types) | Op::Narrow(types) => self.unbox(inst, types)[0],
            Op::Load(field) => self.load(field, &inst.args),
            Op::Allocate(ref template) => self.allocate(template, &inst.args),
            Op::Runtime(helper) => self.call_helper(helper, inst),
            Op::Call | Op::CallSelf => self.call(inst),
            _ => self.calculate(inst),
        };
        self.define(value, result);
    }

    /// The block that goes along `edge`: its target, or one that first passes its arguments.
    fn edge_block<'e>(&mut self, edge: &'e Edge, open: &mut Vec<(Block, &'e Edge)>) -> Block {
        let target = self.blocks[edge.target].expect("no edge goes to the entry");
        if edge.args.is_empty() {
            return target;
        }
        let block =
            if self.graph[edge.target].is_cold { self.cold_block() } else { self.new_block() };
        open.push((block, edge));
        self.stand_ins.push((block, target));
        block
    }

    fn follow(&mut self, edge: &Edge) {
        let args: Vec<_> = edge.args.iter().flat_map(|&arg| self.all_parts(arg)).collect();
        self.jump(self.blocks[edge.target].expect("no edge goes to the entry"), &args);
    }

    fn terminator(&mut self, terminator: &Terminator) {
        if terminator.end == End::Jump {
            return self.follow(&terminator.edges[0]);
        }
        let mut open = Vec::new();
        let targets: Vec<_> =
            terminator.edges.iter().map(|edge| self.edge_block(edge, &mut open)).collect();
        match (&terminator.end, terminator.operand) {
            (End::Branch, Some(condition)) => self.branch(condition, targets[0], targets[1]),
            (End::Switch(labels), Some(subject)) => {
                let (mut switch, subject) = (Switch::new(), self.get(subject));
                labels
                    .iter()
                    .zip(&targets)
                    .for_each(|(&label, &target)| switch.set_entry((label as u64).into(), target));
                switch.emit(&mut self.builder, subject, targets[labels.len()]);
            }
            (&End::Exit(reason), _) => {
                let exit = self.exit_block(terminator.state, reason, terminator.origin);
                self.jump(exit, &[]);
            }
            (_, result) => {
                let result = if let Some(result) = result { self.get(result) } else { self.int(0) };
                self.builder.ins().return_(&[result]);
            }
        }
        for (block, edge) in open {
            self.builder.switch_to_block(block);
            self.aside(|this| this.follow(edge));
        }
    }
}
