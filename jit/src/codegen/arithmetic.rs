//! Arithmetic, comparison and conversion of raw numbers.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use kinx_ir::{Arith, Condition, ExitReason, FloatOp, Inst, Op, Rep, ValueId};

use super::function::Translator;

impl Translator<'_> {
    pub fn calculate(&mut self, inst: &Inst) -> Value {
        match inst.op {
            Op::Widen => return self.widen(inst.args[0], inst.rep),
            Op::WordOf => return self.parts(inst.args[0])[0],
            _ => {}
        }
        let args: smallvec::SmallVec<[_; 3]> = inst.args.iter().map(|&arg| self.get(arg)).collect();
        let (a, b) = (args[0], args[args.len() - 1]);
        match inst.op {
            Op::Tag => self.tag(a),
            Op::Interior(offset) => self.builder.ins().iadd_imm_s(a, i64::from(offset)),
            Op::Truncate => self.builder.ins().fcvt_to_sint_sat(I64, a),
            Op::Select => self.builder.ins().select(a, args[1], b),
            Op::Recast => a,
            Op::Int(Arith::Shr) if inst.rep == Rep::Unsigned => self.builder.ins().ushr(a, b),
            Op::Int(Arith::Rem) if inst.rep == Rep::Unsigned => self.builder.ins().urem(a, b),
            Op::Int(op) => self.wrapping(op, a, b),
            Op::Checked(op) => self.checked(inst, op, a, b),
            Op::Float(op) => self.float(op, a, b),
            Op::Compare(condition) => {
                let (integers, doubles) = match condition {
                    Condition::Eq => (IntCC::Equal, FloatCC::Equal),
                    Condition::Ne => (IntCC::NotEqual, FloatCC::NotEqual),
                    Condition::Lt => (IntCC::SignedLessThan, FloatCC::LessThan),
                    Condition::Le => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
                    Condition::Below => (IntCC::UnsignedLessThan, FloatCC::LessThan),
                };
                match self.graph[inst.args[0]].rep {
                    Rep::Double => self.builder.ins().fcmp(doubles, a, b),
                    _ => self.builder.ins().icmp(integers, a, b),
                }
            }
            ref op => unreachable!("{op:?} is not a calculation"),
        }
    }

    /// A raw value as an integer or a double.
    pub fn widen(&mut self, value: ValueId, to: Rep) -> Value {
        let integer = match self.graph[value].rep {
            Rep::Number => return self.parts(value)[1],
            Rep::Bool => {
                let truth = self.get(value);
                self.builder.ins().uextend(I64, truth)
            }
            _ => self.get(value),
        };
        if to == Rep::Int { integer } else { self.builder.ins().fcvt_from_sint(F64, integer) }
    }

    fn wrapping(&mut self, op: Arith, a: Value, b: Value) -> Value {
        let ins = self.builder.ins();
        match op {
            Arith::Add => ins.iadd(a, b),
            Arith::Sub => ins.isub(a, b),
            Arith::Mul => ins.imul(a, b),
            Arith::Div => ins.sdiv(a, b),
            Arith::Rem => ins.srem(a, b),
            Arith::And => ins.band(a, b),
            Arith::Or => ins.bor(a, b),
            Arith::Xor => ins.bxor(a, b),
            Arith::Shl => ins.ishl(a, b),
            Arith::Shr => ins.sshr(a, b),
        }
    }

    fn checked(&mut self, inst: &Inst, op: Arith, a: Value, b: Value) -> Value {
        let (result, overflows) = match op {
            Arith::Add => self.builder.ins().sadd_overflow(a, b),
            Arith::Sub => self.builder.ins().ssub_overflow(a, b),
            Arith::Mul => self.builder.ins().smul_overflow(a, b),
            _ => {
                let shifted = self.builder.ins().ishl(a, b);
                let back = self.builder.ins().sshr(shifted, b);
                (shifted, self.builder.ins().icmp(IntCC::NotEqual, back, a))
            }
        };
        let exit = self.exit_block(inst.state, ExitReason::Overflow, inst.origin);
        self.leave_if(overflows, exit);
        result
    }

    fn float(&mut self, op: FloatOp, a: Value, b: Value) -> Value {
        let ins = self.builder.ins();
        match op {
            FloatOp::Add => ins.fadd(a, b),
            FloatOp::Sub => ins.fsub(a, b),
            FloatOp::Mul => ins.fmul(a, b),
            FloatOp::Div => ins.fdiv(a, b),
            FloatOp::Negate => ins.fneg(a),
            FloatOp::Abs => ins.fabs(a),
            FloatOp::Sqrt => ins.sqrt(a),
            FloatOp::Floor => ins.floor(a),
            FloatOp::Ceil => ins.ceil(a),
        }
    }
}
