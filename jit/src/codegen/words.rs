//! The value word in machine code: boxing, unboxing, and branching on a type.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, F64X2, I8, I64, I64X2};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use kinx_ir::word::{DOUBLE_BIAS, NULL};
use kinx_ir::{Arith, Inst, Op, Rep, Types, ValueId};
use kinx_runtime::{Vm, layout};

use super::function::{TRUSTED, Translator, types_of};
use crate::helpers;

impl Translator<'_> {
    pub fn tag(&mut self, integer: Value) -> Value {
        let doubled = self.builder.ins().iadd(integer, integer);
        self.builder.ins().iadd_imm_s(doubled, 1)
    }

    pub fn box_value(&mut self, raw: ValueId) -> Value {
        match self.graph[raw].rep {
            Rep::Bool => {
                let truth = self.get(raw);
                let integer = self.builder.ins().uextend(I64, truth);
                self.tag(integer)
            }
            Rep::Int => {
                let integer = self.get(raw);
                self.box_integer(integer)
            }
            Rep::Unsigned => {
                let integer = self.get(raw);
                let (fits, word) = (self.has_clear_bits(integer, -1 << 62), self.tag(integer));
                self.or_else_call(fits, word, helpers::box_unsigned, integer)
            }
            Rep::Double => {
                let double = self.get(raw);
                self.box_double(double)
            }
            _ => {
                let ([word, double], is_double, done) =
                    (self.parts(raw), self.new_block(), self.new_block());
                let (result, is_integer) = (
                    self.builder.append_block_param(done, I64),
                    self.builder.ins().icmp_imm_s(IntCC::NotEqual, word, NULL as i64),
                );
                self.builder.ins().brif(is_integer, done, &[word.into()], is_double, &[]);
                self.builder.switch_to_block(is_double);
                let boxed = self.box_double(double);
                self.jump(done, &[boxed]);
                self.builder.switch_to_block(done);
                result
            }
        }
    }

    pub fn box_integer(&mut self, integer: Value) -> Value {
        // It fits if its top two bits agree, which is when adding 2⁶² leaves it not negative.
        let moved = self.builder.ins().iadd_imm_s(integer, 1 << 62);
        let (fits, word) = (
            self.builder.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, moved, 0),
            self.tag(integer),
        );
        self.or_else_slowly(fits, word, helpers::box_integer, integer)
    }

    fn box_double(&mut self, double: Value) -> Value {
        let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), double);
        let biased = self.builder.ins().iadd_imm_s(bits, DOUBLE_BIAS as i64);
        let word = self.builder.ins().rotl_imm_s(biased, 4);
        let fits = self.has_double_tag(word);
        self.or_else_slowly(fits, word, helpers::box_double, word)
    }

    /// The vector unit takes the bias off, since tags keep the integer units busy.
    fn unbox_double(&mut self, word: Value) -> Value {
        let biased = self.builder.ins().rotr_imm_s(word, 4);
        let lanes = self.builder.ins().scalar_to_vector(I64X2, biased);
        let bias = self.vector(I64X2, DOUBLE_BIAS);
        let bits = self.builder.ins().isub(lanes, bias);
        let doubles = self.builder.ins().bitcast(F64X2, MemFlagsData::new(), bits);
        self.builder.ins().extractlane(doubles, 0)
    }

    /// `value` if `holds`, and otherwise what `helper` makes of `argument`.
    fn or_else_slowly(
        &mut self,
        holds: Value,
        value: Value,
        helper: helpers::Preserving,
        argument: Value,
    ) -> Value {
        let (slow, done) = (self.cold_block(), self.new_block());
        let result = self.builder.append_block_param(done, I64);
        self.builder.ins().brif(holds, done, &[value.into()], slow, &[]);
        self.builder.switch_to_block(slow);
        let made = self.call_preserving(helper, argument, argument);
        self.jump(done, &[made]);
        self.builder.switch_to_block(done);
        result
    }

    /// [`Translator::or_else_slowly`] where the helper is no rarity, and so gets a plain call.
    fn or_else_call(
        &mut self,
        holds: Value,
        value: Value,
        helper: extern "C" fn(&mut Vm, u64) -> u64,
        argument: Value,
    ) -> Value {
        let (other, done) = (self.new_block(), self.new_block());
        let result = self.builder.append_block_param(done, I64);
        self.builder.ins().brif(holds, done, &[value.into()], other, &[]);
        self.builder.switch_to_block(other);
        let vm = self.address(self.target.vm);
        let made = self.call_address(helper as usize, &[vm, argument]);
        self.jump(done, &[made]);
        self.builder.switch_to_block(done);
        result
    }

    pub fn low_bits(&mut self, integer: ValueId) -> Value {
        let word = self.get(integer);
        let (is_small, small) =
            (self.builder.ins().band_imm_s(word, 1), self.builder.ins().sshr_imm_s(word, 1));
        self.or_else_call(is_small, small, helpers::low_bits, word)
    }

    pub fn unbox_unsigned(&mut self, inst: &Inst) -> Value {
        let word = self.get(inst.args[0]);
        if let Some(reason) = inst.op.exit_reason() {
            // A small integer that is not negative has its lowest bit set and its highest clear.
            let ends = self.builder.ins().band_imm_s(word, i64::MIN | 1);
            let (is_natural, one) =
                (self.builder.ins().icmp_imm_s(IntCC::Equal, ends, 1), self.int(1));
            let fits = self.or_else_call(is_natural, one, helpers::is_unsigned, word);
            let exit = self.exit_block(inst.state, reason, inst.origin);
            self.leave_unless(fits, exit);
        }
        self.low_bits(inst.args[0])
    }

    fn has_double_tag(&mut self, word: Value) -> Value {
        let moved = self.builder.ins().iadd_imm_s(word, -0b10);
        self.has_clear_bits(moved, 0b11)
    }

    pub fn has_clear_bits(&mut self, word: Value, mask: i64) -> Value {
        let bits = self.builder.ins().band_imm_s(word, mask);
        self.builder.ins().icmp_imm_s(IntCC::Equal, bits, 0)
    }

    /// Goes to `yes` if `word`, which has one of the `known` types, has one of the `wanted`.
    pub fn branch_on_type(
        &mut self,
        word: Value,
        wanted: Types,
        mut known: Types,
        yes: Block,
        no: Block,
    ) {
        let immediates = [Types::SMALL, Types::INLINE_DOUBLE, Types::NULL];
        // "Anything but null", and its like, is quicker asked the other way round.
        let is_inverse = (known & Types::CELL).is_within(wanted)
            && (known & wanted).overlaps(Types::CELL)
            && !(known & wanted).is_within(Types::CELL);
        let (wanted, yes, no) =
            if is_inverse { (Types::ANY - wanted, no, yes) } else { (wanted, yes, no) };
        for kind in immediates.into_iter().filter(|&kind| wanted.overlaps(kind)) {
            if !known.overlaps(kind) {
                continue;
            }
            let holds = match kind {
                Types::SMALL => self.builder.ins().band_imm_s(word, 1),
                Types::INLINE_DOUBLE => self.has_double_tag(word),
                _ => self.builder.ins().icmp_imm_s(IntCC::Equal, word, NULL as i64),
            };
            known = known - kind;
            if !known.overlaps(wanted) {
                self.builder.ins().brif(holds, yes, &[], no, &[]);
                return;
            }
            self.leave_if(holds, yes);
        }
        if !known.overlaps(wanted) {
            return self.jump(no, &[]);
        }
        if !known.is_within(Types::CELL) {
            let is_cell = self.has_clear_bits(word, 0b111);
            self.leave_unless(is_cell, no);
        }
        let (cells, wanted) = (known & Types::CELL, wanted & known & Types::CELL);
        if cells == wanted {
            return self.jump(yes, &[]);
        }
        let kind = self.builder.ins().uload8(I64, TRUSTED, word, layout::KIND);
        let holds = if wanted.bits().is_power_of_two() {
            self.builder.ins().icmp_imm_s(
                IntCC::Equal,
                kind,
                i64::from(wanted.bits().trailing_zeros()),
            )
        } else {
            let mask = self.int(wanted.bits());
            let shifted = self.builder.ins().ushr(mask, kind);
            self.builder.ins().band_imm_s(shifted, 1)
        };
        self.builder.ins().brif(holds, yes, &[], no, &[]);
    }

    pub fn leave_if(&mut self, condition: Value, target: Block) {
        let next = self.new_block();
        self.builder.ins().brif(condition, target, &[], next, &[]);
        self.builder.switch_to_block(next);
    }

    pub fn leave_unless(&mut self, condition: Value, target: Block) {
        let next = self.new_block();
        self.builder.ins().brif(condition, next, &[], target, &[]);
        self.builder.switch_to_block(next);
    }

    /// Ends the block with a branch on a condition of the graph.
    pub fn branch(&mut self, condition: ValueId, yes: Block, no: Block) {
        let inst = &self.graph[condition];
        match inst.op {
            Op::Not => self.branch(inst.args[0], no, yes),
            Op::Is { wanted, known } => {
                let word = self.get(inst.args[0]);
                self.branch_on_type(word, wanted, known, yes, no);
            }
            Op::Int(op) => {
                let second = self.new_block();
                let (then, otherwise) = if op == Arith::And { (second, no) } else { (yes, second) };
                self.aside(|this| {
                    this.branch(inst.args[0], then, otherwise);
                    this.builder.switch_to_block(second);
                });
                self.aside(|this| this.branch(inst.args[1], yes, no));
            }
            _ => {
                let condition = self.get(condition);
                self.builder.ins().brif(condition, yes, &[], no, &[]);
            }
        }
    }

    /// A condition that is usually branched on, as a value.
    pub fn condition_value(&mut self, condition: ValueId) -> Value {
        let inst = &self.graph[condition];
        let args: Vec<_> = inst.args.iter().map(|&arg| self.get(arg)).collect();
        match inst.op {
            Op::Not => return self.builder.ins().bxor_imm_u(args[0], 1),
            Op::Int(Arith::And) => return self.builder.ins().band(args[0], args[1]),
            Op::Int(_) => return self.builder.ins().bor(args[0], args[1]),
            _ => {}
        }
        let (sides, done) = ([self.new_block(), self.new_block()], self.new_block());
        let result = self.builder.append_block_param(done, I8);
        self.branch(condition, sides[1], sides[0]);
        for (truth, side) in (0..).zip(sides) {
            self.builder.switch_to_block(side);
            let truth = self.builder.ins().iconst(I8, truth);
            self.jump(done, &[truth]);
        }
        self.builder.switch_to_block(done);
        result
    }

    /// `Unbox` or `Narrow`: one test for each of the `types`, the likeliest first.
    pub fn unbox(&mut self, inst: &Inst, types: Types) -> [Value; 2] {
        let word = self.get(inst.args[0]);
        let exit =
            inst.op.exit_reason().map(|reason| self.exit_block(inst.state, reason, inst.origin));
        let order = [Types::INLINE_DOUBLE, Types::SMALL, Types::LONG, Types::BOXED_DOUBLE];
        let kinds: Vec<_> = order.into_iter().filter(|&kind| types.overlaps(kind)).collect();
        let done = self.new_block();
        let parts: Vec<_> = types_of(inst.rep)
            .iter()
            .map(|&part| self.builder.append_block_param(done, part))
            .collect();
        let mut known = if exit.is_some() { Types::ANY } else { types };
        for (index, &kind) in kinds.iter().enumerate() {
            let is_last = index + 1 == kinds.len();
            let next = if is_last {
                exit
            } else if kinds[index + 1].is_within(Types::CELL) {
                Some(self.cold_block())
            } else {
                Some(self.new_block())
            };
            if let Some(next) = next {
                let matched = if kind.is_within(Types::CELL) && index > 0 {
                    self.cold_block()
                } else {
                    self.new_block()
                };
                self.branch_on_type(word, kind, known, matched, next);
                self.builder.switch_to_block(matched);
            }
            known = known - kind;
            let number = self.unbox_kind(word, kind, inst.rep);
            self.jump(done, &number[..parts.len()]);
            next.filter(|_| !is_last)
                .into_iter()
                .for_each(|next| self.builder.switch_to_block(next));
        }
        if kinds.is_empty() {
            // No value gets here, but the block must still end.
            let number = self.unbox_kind(word, Types::INLINE_DOUBLE, inst.rep);
            self.jump(done, &number[..parts.len()]);
        }
        self.builder.switch_to_block(done);
        [parts[0], parts[parts.len() - 1]]
    }

    fn unbox_kind(&mut self, word: Value, kind: Types, rep: Rep) -> [Value; 2] {
        if kind.is_within(Types::INT) {
            let integer = match kind {
                Types::SMALL => self.builder.ins().sshr_imm_s(word, 1),
                _ => self.builder.ins().load(I64, TRUSTED, word, layout::LONG_VALUE),
            };
            let double = self.builder.ins().fcvt_from_sint(F64, integer);
            return match rep {
                Rep::Int => [integer; 2],
                Rep::Double => [double; 2],
                _ => [word, double],
            };
        }
        let double = if kind == Types::INLINE_DOUBLE {
            self.unbox_double(word)
        } else {
            self.builder.ins().load(F64, TRUSTED, word, layout::DOUBLE_VALUE)
        };
        if rep == Rep::Double { [double; 2] } else { [self.int(NULL as i64), double] }
    }

    /// An instruction whose result is a [`Rep::Number`].
    pub fn number(&mut self, inst: &Inst) -> [Value; 2] {
        let null = self.int(NULL as i64);
        match inst.op {
            Op::Unbox(types) | Op::Narrow(types) => self.unbox(inst, types),
            Op::MakeNumber => {
                let [is_integer, integer, double] =
                    [0, 1, 2].map(|index| self.get(inst.args[index]));
                let word = self.tag(integer);
                [self.builder.ins().select(is_integer, word, null), double]
            }
            _ if self.graph[inst.args[0]].rep == Rep::Double => [null, self.get(inst.args[0])],
            _ => [self.box_value(inst.args[0]), self.widen(inst.args[0], Rep::Double)],
        }
    }
}
