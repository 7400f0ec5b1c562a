//! From a lowered graph with registers to bytecode.
//!
//! Blocks are laid out in order. An edge whose arguments are not already in their parameters'
//! registers gets a run of moves: in place for a jump, and after all blocks otherwise.

use std::cell::Cell;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use kinx_ir::analysis::LastUses;
use kinx_ir::tree::{Arithmetic, BinaryOp, TypeTest};
use kinx_ir::{BlockId, CallStyle, CallTarget, Dynamic, Edge, End, Op, Types, ValueId};
use kinx_runtime::{Function, Gc, Hosted, Value, Vm};

use crate::bytecode::{CallCache, Instr, Opcode, PropertyCache, Word};
use crate::code::{BlockCode, Lowered};
use crate::site::Operand;
use crate::unit::Unit;
use crate::{Code, Interpreter, Link, Register, Site, link};

/// Where a `Switch` goes for each integer.
pub struct SwitchTable {
    /// Each label and its edge, by label.
    cases: Box<[(i64, u32)]>,
    /// The offset of each edge, and whether it has been taken. The last is the default.
    edges: Box<[(Cell<u32>, Cell<bool>)]>,
}

impl SwitchTable {
    /// The offset to jump by.
    #[inline]
    pub fn take(&self, subject: Value) -> u32 {
        let find = |n: i64| {
            // Labels without gaps are found at once.
            let guess = self
                .cases
                .get(n.wrapping_sub(self.cases.first()?.0) as usize)
                .filter(|case| case.0 == n);
            guess.or_else(|| {
                self.cases
                    .binary_search_by_key(&n, |case| case.0)
                    .ok()
                    .map(|index| &self.cases[index])
            })
        };
        let edge = &self.edges
            [subject.as_int().and_then(find).map_or(self.edges.len() - 1, |case| case.1 as usize)];
        edge.1.set(true);
        edge.0.get()
    }

    pub fn has_taken(&self, edge: usize) -> bool {
        self.edges[edge].1.get()
    }
}

/// What must learn an edge's address once it is known.
#[derive(Clone, Copy)]
enum Patch {
    /// This part of the instruction's word.
    Offset(u32, usize),
    Case {
        switch: usize,
        at: u32,
        edge: usize,
    },
    Handler(usize),
}

/// A frame with more registers than this is not cleared.
const MAX_CLEARED: u32 = 1024;
const PART_B: usize = 2;
const PART_C: usize = 3;

struct Emitter<'a> {
    vm: &'a mut Vm,
    function: Gc<Function>,
    unit: Hosted<Unit>,
    lowered: &'a Lowered,
    constants: SecondaryMap<ValueId, Option<Value>>,
    words: Vec<Word>,
    site_at: Vec<u32>,
    sites: Vec<Site>,
    site_of: SecondaryMap<ValueId, u32>,
    ends: SecondaryMap<BlockId, BlockCode>,
    switches: Vec<Rc<SwitchTable>>,
    loops: Vec<(BlockId, u32)>,
    /// Edges by their source and index, whose moves are still to be written.
    open_edges: Vec<(BlockId, usize, Patch)>,
    jumps: Vec<(BlockId, Patch)>,
    /// How many scratch registers the current instruction has taken, and the most that any has.
    scratch: u32,
    most_scratch: u32,
}

pub fn emit(vm: &mut Vm, function: Gc<Function>, unit: Hosted<Unit>, lowered: Rc<Lowered>) -> Code {
    let graph = &lowered.graph;
    let mut emitter = Emitter {
        vm,
        function,
        unit,
        lowered: &lowered,
        constants: SecondaryMap::with_capacity(graph.insts.len()),
        words: Vec::new(),
        site_at: Vec::new(),
        sites: Vec::with_capacity(graph.size() * 3 / 4),
        site_of: SecondaryMap::with_capacity(graph.insts.len()),
        ends: SecondaryMap::new(),
        switches: Vec::new(),
        loops: Vec::new(),
        open_edges: Vec::new(),
        jumps: Vec::new(),
        scratch: 0,
        most_scratch: 0,
    };
    for (position, &block) in graph.order.iter().enumerate() {
        emitter.block(block, graph.order.get(position + 1).copied());
    }
    emitter.close_edges();
    function.frame_size.set(lowered.registers.count + emitter.most_scratch);

    let Emitter { words, site_at, sites, site_of, constants, ends, switches, loops, .. } = emitter;
    let (words, site_at, sites) = (words.into(), site_at.into(), sites.into());
    let code = Code { lowered, words, site_at, sites, site_of, constants, ends, switches, loops };
    // Sites and instructions can point at each other now that neither will move.
    for site in &code.sites {
        site.pc.set(code.pc(site.index));
        if site.instr().opcode == Opcode::Perform {
            let perform =
                Instr::with_word(Opcode::Perform, site.result.0, std::ptr::from_ref(site) as u64);
            code.words[site.index as usize].0.set(Word::from(perform).0.get());
        }
    }
    code
}

impl Emitter<'_> {
    fn here(&self) -> u32 {
        self.words.len() as u32
    }

    fn push(&mut self, word: impl Into<Word>) -> u32 {
        self.words.push(word.into());
        self.site_at.push(self.sites.len() as u32);
        self.here() - 1
    }

    fn operand(&self, value: ValueId) -> Operand {
        self.constants[value]
            .map_or_else(|| Operand::Register(self.lowered.registers.of(value)), Operand::Constant)
    }

    /// The register that holds `value`. A constant is first loaded into a scratch register.
    fn register(&mut self, value: ValueId) -> u32 {
        match self.operand(value) {
            Operand::Register(register) => register.0,
            constant => {
                let scratch = self.take_scratch();
                self.copy(scratch, constant);
                scratch.0
            }
        }
    }

    fn take_scratch(&mut self) -> Register {
        self.scratch += 1;
        self.most_scratch = self.most_scratch.max(self.scratch);
        Register(self.lowered.registers.count + self.scratch - 1)
    }

    fn copy(&mut self, to: Register, from: Operand) {
        self.push(match from {
            Operand::Register(from) => Instr::new(Opcode::Move, to.0, from.0, 0),
            Operand::Constant(value) => Instr::with_word(Opcode::Constant, to.0, value.bits()),
        });
    }

    fn block(&mut self, block: BlockId, next: Option<BlockId>) {
        let graph = &self.lowered.graph;
        let terminator = &graph[block].terminator;
        self.ends[block].start = self.here();
        for (index, &value) in graph[block].insts.iter().enumerate() {
            let Op::Dynamic(op) = &graph[value].op else {
                unreachable!("a lowered graph has no other")
            };
            if *op == Dynamic::Release {
                self.clear_dead_registers(block, index);
            }
            self.constants[value] = link::constant(self.vm, self.unit, op);
            if self.constants[value].is_none() {
                let decides = terminator.end == End::Branch && terminator.operand == Some(value);
                self.operation(value, op, decides && graph[block].insts.last() == Some(&value));
            }
        }

        (self.scratch, self.ends[block].end) = (0, self.here());
        let operand = terminator.operand.map_or(0, |value| self.register(value));
        let at = self.here();
        self.ends[block].decision = at;
        match &terminator.end {
            End::Jump => self.edge(block, &terminator.edges[0], next),
            End::Try => {
                // The next site to be made is that of the instruction which may throw.
                self.open_edges.push((block, 1, Patch::Handler(self.sites.len())));
                self.edge(block, &terminator.edges[0], next);
            }
            End::Branch => {
                self.push(Instr::new(Opcode::Branch, operand, 0, 0));
                self.open_edges.extend([
                    (block, 0, Patch::Offset(at, PART_B)),
                    (block, 1, Patch::Offset(at, PART_C)),
                ]);
            }
            End::Switch(labels) => self.switch(block, labels, operand),
            End::Return => _ = self.push(Instr::new(Opcode::Return, operand, 0, 0)),
            End::Unwind | End::Exit(_) => _ = self.push(Instr::new(Opcode::Unwind, 0, 0, 0)),
        }
    }

    /// Clears the registers that nothing needs from the block's instruction `index` on.
    fn clear_dead_registers(&mut self, block: BlockId, index: usize) {
        let Lowered { graph, liveness, registers, .. } = self.lowered;
        if registers.count > MAX_CLEARED {
            return;
        }
        let mut last_uses = LastUses::default();
        last_uses.compute(graph, liveness, block);
        let mut is_live = vec![false; registers.count as usize];
        for &value in [liveness.live_in(block), &graph[block].params, &graph[block].insts[..index]]
            .into_iter()
            .flatten()
        {
            if self.constants[value].is_none() && last_uses.is_needed_from(value, index) {
                is_live[registers.of(value).0 as usize] = true;
            }
        }
        for register in (0..registers.count).filter(|&register| !is_live[register as usize]) {
            self.copy(Register(register), Operand::Constant(Value::NULL));
        }
    }

    fn switch(&mut self, block: BlockId, labels: &[i64], subject: u32) {
        let mut cases: Box<[_]> = labels.iter().copied().zip(0..).collect();
        cases.sort_unstable();
        let table = Rc::new(SwitchTable {
            cases,
            edges: (0..=labels.len()).map(|_| Default::default()).collect(),
        });
        let at = self.push(Instr::with_word(Opcode::Switch, subject, Rc::as_ptr(&table) as u64));
        let switch = self.switches.len();
        self.switches.push(table);
        self.ends[block].decision = switch as u32;
        self.open_edges
            .extend((0..=labels.len()).map(|edge| (block, edge, Patch::Case { switch, at, edge })));
    }

    /// The moves that an edge needs, as (to, from).
    fn moves(&self, edge: &Edge) -> Vec<(Register, Operand)> {
        let params = self.lowered.graph[edge.target]
            .params
            .iter()
            .map(|&param| self.lowered.registers.of(param));
        let moves = params.zip(edge.args.iter().map(|&arg| self.operand(arg)));
        moves.filter(|&(to, from)| !matches!(from, Operand::Register(from) if from == to)).collect()
    }

    /// Writes an edge's moves, which all happen at once, and its jump unless it goes to `next`.
    fn edge(&mut self, from: BlockId, edge: &Edge, next: Option<BlockId>) {
        let mut moves = self.moves(edge);
        while !moves.is_empty() {
            let reads = |entry: &(Register, Operand), register| matches!(entry.1, Operand::Register(from) if from == register);
            if let Some(index) =
                moves.iter().position(|entry| !moves.iter().any(|other| reads(other, entry.0)))
            {
                let (to, from) = moves.swap_remove(index);
                self.copy(to, from);
                continue;
            }
            // Only cycles are left: set one register aside.
            self.scratch = 0;
            let (aside, blocked) = (self.take_scratch(), moves[0].0);
            self.copy(aside, Operand::Register(blocked));
            moves
                .iter_mut()
                .filter(|entry| reads(entry, blocked))
                .for_each(|entry| entry.1 = Operand::Register(aside));
        }
        let jump = if self.lowered.flow.is_backward(from, edge.target) {
            let compiler = self.unit.interpreter.compiler.as_ref();
            let countdown = compiler
                .map_or(Interpreter::IDLE_COUNTDOWN, |compiler| compiler.first_loop_countdown());
            self.loops.push((edge.target, self.here()));
            Instr::new(Opcode::Loop, countdown as u32, edge.target.as_u32(), 0)
        } else if next == Some(edge.target) {
            return;
        } else {
            Instr::new(Opcode::Jump, 0, 0, 0)
        };
        let at = self.push(jump);
        self.jumps.push((edge.target, Patch::Offset(at, PART_C)));
    }

    fn close_edges(&mut self) {
        for (block, index, patch) in std::mem::take(&mut self.open_edges) {
            let edge = &self.lowered.graph[block].terminator.edges[index];
            if self.moves(edge).is_empty() {
                self.jumps.push((edge.target, patch));
            } else {
                self.patch(patch, self.here());
                self.edge(block, edge, None);
            }
        }
        for (target, patch) in std::mem::take(&mut self.jumps) {
            self.patch(patch, self.ends[target].start);
        }
    }

    fn patch(&mut self, patch: Patch, target: u32) {
        match patch {
            Patch::Offset(at, part) => {
                self.words[at as usize].0.get_mut()[part] = target.wrapping_sub(at)
            }
            Patch::Case { switch, at, edge } => {
                self.switches[switch].edges[edge].0.set(target.wrapping_sub(at))
            }
            Patch::Handler(site) => self.sites[site].handler = Some(target),
        }
    }

    /// `is_fused` says that the block's branch on this value comes next.
    fn operation(&mut self, value: ValueId, op: &Dynamic, is_fused: bool) {
        let inst = &self.lowered.graph[value];
        let (start, result) = (self.here(), self.lowered.registers.of(value));
        let (name, link) = (link::name(self.vm, self.unit, op), link::link(self.vm, self.unit, op));
        self.scratch = 0;
        let mut rest = Vec::new();
        let instr = self.instruction(op, &link, &inst.args, result.0, &mut rest);
        let instr = instr.unwrap_or(Instr::new(Opcode::Perform, result.0, 0, 0));
        instr.len.set(1 + rest.len() as u8);
        let needs_branch = instr.opcode.is_fused() && !is_fused;
        let index = self.push(instr);
        rest.into_iter().for_each(|word| _ = self.push(word));
        if needs_branch {
            // Both ways lead to the next instruction.
            self.push(Instr::new(Opcode::Branch, result.0, 1, 1));
        }
        self.site_of[value] = self.sites.len() as u32;
        self.sites.push(Site {
            op: op.clone(),
            link,
            name,
            position: inst.origin,
            start,
            index,
            pc: Cell::new(std::ptr::null()),
            handler: None,
            operands: inst.args.iter().map(|&arg| self.operand(arg)).collect(),
            result,
            owner: self.function,
            seen: Cell::default(),
            failures: Cell::new(0),
            caches: Default::default(),
        });
    }

    /// The instruction with a fast path for `op`, if there is one. Its further words go to `rest`.
    fn instruction(
        &mut self,
        op: &Dynamic,
        link: &Link,
        args: &[ValueId],
        result: u32,
        rest: &mut Vec<Word>,
    ) -> Option<Instr> {
        let mut with = |opcode, c: Option<u32>| {
            let b = self.register(args[0]);
            Some(Instr::new(opcode, result, b, c.unwrap_or_else(|| self.register(args[1]))))
        };
        match (op, link) {
            (&Dynamic::Binary(op, arithmetic), _) => self.binary(op, arithmetic, args, result),
            (&Dynamic::Step(by), _) => {
                with(Opcode::AddK, Some(Value::small(by.into()).bits() as u32))
            }
            (Dynamic::Same, _) => with(Opcode::Same, None),
            (&Dynamic::TypeTest(test), _) if test != TypeTest::Array => {
                with(Opcode::Is, Some(Types::passing(test).bits().into()))
            }
            (&Dynamic::Expect { expected, .. }, _)
                if expected != kinx_ir::tree::NativeType::Native =>
            {
                let plain =
                    Types::of_native(expected) - Types::LONG - Types::BIG - Types::BOXED_DOUBLE;
                with(Opcode::Expect, Some(plain.bits().into()))
            }
            (Dynamic::GetIndex, _) => with(Opcode::GetIndex, None),
            (Dynamic::Length, _) => with(Opcode::Length, Some(0)),
            (Dynamic::Item, _) => with(Opcode::Item, None),
            (Dynamic::This, _) => with(Opcode::This, Some(0)),
            (&Dynamic::LoadEnv(slot), _) => with(Opcode::LoadEnv, Some(slot)),
            (Dynamic::SetIndex, _) => {
                let instr = with(Opcode::SetIndex, None);
                rest.push(Instr::new(Opcode::Move, self.register(args[2]), 0, 0).into());
                instr
            }
            (Dynamic::GetProperty(_), _) => {
                rest.push(PropertyCache::empty());
                with(Opcode::GetProperty, Some(0))
            }
            (Dynamic::SetProperty(_), _) => {
                rest.push(PropertyCache::empty());
                with(Opcode::SetProperty, None)
            }
            (&Dynamic::StoreEnv(slot), _) => Some(Instr::new(
                Opcode::StoreEnv,
                self.register(args[1]),
                self.register(args[0]),
                slot,
            )),
            (Dynamic::LoadGlobal(_), Link::Global(cell)) => {
                Some(Instr::with_word(Opcode::LoadGlobal, result, cell.address() as u64))
            }
            (Dynamic::StoreGlobal(_), Link::Global(cell)) => Some(Instr::with_word(
                Opcode::StoreGlobal,
                self.register(args[0]),
                cell.address() as u64,
            )),
            (&Dynamic::Call(target, style), _) if style != CallStyle::Spread => {
                self.call(target, style, link, args, result, rest)
            }
            _ => None,
        }
    }

    fn binary(
        &mut self,
        op: BinaryOp,
        arithmetic: Arithmetic,
        args: &[ValueId],
        result: u32,
    ) -> Option<Instr> {
        use Opcode::*;
        let (general, with_constant) = match op {
            BinaryOp::Add => (Add, Some(AddK)),
            BinaryOp::Sub => (Sub, Some(SubK)),
            BinaryOp::Mul => (Mul, Some(MulK)),
            BinaryOp::Div if arithmetic != Arithmetic::Int => (Div, Some(DivK)),
            BinaryOp::Rem => (Rem, Some(RemK)),
            BinaryOp::And => (And, Some(AndK)),
            BinaryOp::Or => (Or, None),
            BinaryOp::Xor => (Xor, None),
            BinaryOp::Shl => (Shl, Some(ShlK)),
            BinaryOp::Shr => (Shr, Some(ShrK)),
            BinaryOp::Lt => (Lt, Some(LtK)),
            BinaryOp::Le => (Le, Some(LeK)),
            BinaryOp::Gt => (Gt, Some(GtK)),
            BinaryOp::Ge => (Ge, Some(GeK)),
            BinaryOp::Eq => (Eq, Some(EqK)),
            BinaryOp::Ne => (Ne, Some(NeK)),
            _ => return None,
        };
        let small = self.constants[args[1]].filter(|value| value.as_small().is_some());
        let immediate = small.and_then(|value| i32::try_from(value.bits() as i64).ok());
        let left = self.register(args[0]);
        Some(match with_constant.zip(immediate) {
            Some((opcode, immediate)) => Instr::new(opcode, result, left, immediate as u32),
            None => Instr::new(general, result, left, self.register(args[1])),
        })
    }

    fn call(
        &mut self,
        target: CallTarget,
        style: CallStyle,
        link: &Link,
        args: &[ValueId],
        result: u32,
        rest: &mut Vec<Word>,
    ) -> Option<Instr> {
        if style == CallStyle::Native {
            return None;
        }
        let opcode = match target {
            CallTarget::Value => Opcode::Call,
            CallTarget::Method(_) => Opcode::CallMethod,
            CallTarget::Direct(_) => Opcode::CallDirect,
        };
        let function = if let Link::Function(function) = link { Some(*function) } else { None };
        let env = function.and(self.constants[args[0]]);
        rest.extend(CallCache::initial(function, env, args.len() - 1));
        let first = if env.is_some() { 0 } else { self.register(args[0]) };
        for chunk in args[1..].chunks(4) {
            let registers =
                std::array::from_fn(|index| chunk.get(index).map_or(0, |&arg| self.register(arg)));
            rest.push(Word(Cell::new(registers)));
        }
        Some(Instr::new(opcode, result, first, 0))
    }
}
