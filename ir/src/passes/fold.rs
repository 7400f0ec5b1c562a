//! Constant folding and algebraic identities: what one instruction is, given only its operands.
//!
//! The JIT folds as it builds, so that it never explores a branch that cannot be taken, and
//! `simplify` folds again whenever other passes have learned more.

use crate::{Arith, Condition, FloatOp, Graph, Inst, Op, Region, Rep, Types, ValueId, word};

/// Gives an existing value that `inst` equals, or else may rewrite it into something simpler.
pub fn fold(graph: &mut Graph, inst: &mut Inst) -> Option<ValueId> {
    let first = *inst.args.first()?;
    match inst.op {
        Op::Box | Op::Tag => fold_box(graph, first),
        Op::Unbox(types) | Op::Narrow(types) => fold_unbox(graph, inst, types),
        Op::Widen => fold_widen(graph, inst),
        Op::LowBits => {
            let raw = raw_of(graph, first)
                .filter(|&raw| matches!(graph[raw].rep, Rep::Int | Rep::Unsigned))?;
            become_unary(graph, inst, Op::Recast, raw)
        }
        Op::Recast if graph[first].rep == inst.rep => Some(first),
        Op::Recast if graph[first].op == Op::Recast => Some(graph[first].args[0]),
        Op::Recast => graph.bits_of(first).map(|bits| {
            if inst.rep == Rep::Int { graph.int(bits as i64) } else { graph.unsigned(bits) }
        }),
        Op::WordOf => fold_word_of(graph, inst),
        Op::Is { wanted, known } => {
            let known = known & graph[first].types;
            inst.op = Op::Is { wanted, known };
            (known.is_within(wanted) || !known.overlaps(wanted))
                .then(|| graph.bool(known.overlaps(wanted)))
        }
        Op::Int(op) | Op::Checked(op) => fold_integers(graph, inst, op),
        Op::Float(op) => fold_doubles(graph, inst, op),
        Op::Truncate => Some(graph.int(double_of(graph, first)? as i64)),
        Op::Compare(condition) => fold_comparison(graph, inst, condition),
        Op::Not if graph[first].op == Op::Not => Some(graph[first].args[0]),
        Op::Not => graph.bits_of(first).map(|bits| graph.bool(bits == 0)),
        Op::Select if inst.args[1] == inst.args[2] => Some(inst.args[1]),
        Op::Select => graph.bits_of(first).map(|bits| inst.args[if bits != 0 { 1 } else { 2 }]),
        Op::Load(_) | Op::Store(_) | Op::Barrier(_) => fold_access(graph, inst),
        _ => None,
    }
}

fn double_of(graph: &Graph, value: ValueId) -> Option<f64> {
    graph.bits_of(value).filter(|_| graph[value].rep == Rep::Double).map(f64::from_bits)
}

/// Makes `inst` a pure operation on one operand, and folds that.
fn become_unary(graph: &mut Graph, inst: &mut Inst, op: Op, operand: ValueId) -> Option<ValueId> {
    (inst.op, inst.args, inst.state) = (op, [operand][..].into(), None);
    fold(graph, inst)
}

fn fold_box(graph: &mut Graph, raw: ValueId) -> Option<ValueId> {
    match graph[raw].op {
        Op::Constant(bits) => word::encode(bits, graph[raw].rep)
            .map(|(word, types)| graph.constant(word, Rep::Tagged, types)),
        _ => graph[raw].unboxed_word(),
    }
}

/// The raw value that `word` was boxed from, if that is known.
pub fn raw_of(graph: &mut Graph, word: ValueId) -> Option<ValueId> {
    match graph[word].op {
        Op::Box | Op::Tag => Some(graph[word].args[0]),
        Op::Constant(bits) if graph[word].rep == Rep::Tagged => match word::decode(bits)? {
            (bits, Rep::Int) => Some(graph.int(bits as i64)),
            (bits, _) => Some(graph.double(f64::from_bits(bits))),
        },
        _ => None,
    }
}

/// `types` says which words the instruction is prepared for. A raw integer does not need that
/// limit, so unboxing it as a small one simply gives it.
fn fold_unbox(graph: &mut Graph, inst: &mut Inst, types: Types) -> Option<ValueId> {
    if inst.rep == Rep::Unsigned {
        let raw = raw_of(graph, inst.args[0])?;
        let is_natural = graph.int_of(raw).is_some_and(|n| n >= 0);
        return (graph[raw].rep == Rep::Unsigned || is_natural)
            .then(|| become_unary(graph, inst, Op::Recast, raw))?;
    }
    if graph[inst.args[0]].types.is_within(types) {
        (inst.op, inst.state) = (Op::Unbox(types & graph[inst.args[0]].types), None);
    }
    let raw = raw_of(graph, inst.args[0])?;
    let (takes_integers, takes_doubles) =
        (types.overlaps(Types::INT), types.overlaps(Types::DOUBLE));
    let fits = match graph[raw].rep {
        Rep::Int | Rep::Bool => takes_integers,
        Rep::Double => takes_doubles,
        Rep::Number => takes_integers && takes_doubles,
        _ => false,
    };
    match fits {
        true if graph[raw].rep == inst.rep => Some(raw),
        true => become_unary(graph, inst, Op::Widen, raw),
        false => None,
    }
}

fn fold_widen(graph: &mut Graph, inst: &mut Inst) -> Option<ValueId> {
    let source = inst.args[0];
    match (graph[source].op.clone(), graph[source].rep, inst.rep) {
        (Op::Constant(bits), Rep::Int | Rep::Bool, Rep::Int) => Some(graph.int(bits as i64)),
        (Op::Constant(bits), Rep::Int | Rep::Bool, Rep::Double) => {
            Some(graph.double(bits as i64 as f64))
        }
        (Op::MakeNumber, _, Rep::Double) => Some(graph[source].args[2]),
        (Op::Widen, Rep::Number, _) => {
            let inner = graph[source].args[0];
            if graph[inner].rep == inst.rep {
                Some(inner)
            } else {
                become_unary(graph, inst, Op::Widen, inner)
            }
        }
        _ => None,
    }
}

fn fold_word_of(graph: &mut Graph, inst: &mut Inst) -> Option<ValueId> {
    let number = &graph[inst.args[0]];
    let inner = *number.args.first().filter(|_| number.op == Op::Widen)?;
    if graph[inner].rep == Rep::Double {
        return Some(graph.null());
    }
    inst.types = graph[inner].types;
    become_unary(graph, inst, Op::Box, inner)
}

/// The exact result, which may not fit 64 bits.
fn calculate(op: Arith, a: i64, b: i64) -> Option<i128> {
    let (a, b) = (i128::from(a), i128::from(b));
    Some(match op {
        Arith::Add => a + b,
        Arith::Sub => a - b,
        Arith::Mul => a * b,
        Arith::Div => a.checked_div(b)?,
        Arith::Rem => a.checked_rem(b)?,
        Arith::And => a & b,
        Arith::Or => a | b,
        Arith::Xor => a ^ b,
        Arith::Shl => a << (b & 63),
        Arith::Shr => a >> (b & 63),
    })
}

fn fold_integers(graph: &mut Graph, inst: &mut Inst, op: Arith) -> Option<ValueId> {
    use Arith::*;
    if matches!(op, Add | Mul | And | Or | Xor) && graph.bits_of(inst.args[0]).is_some() {
        inst.args.swap(0, 1);
    }
    let (left, right) = (inst.args[0], inst.args[1]);
    let b = graph.bits_of(right)? as i64;
    if inst.rep == Rep::Unsigned {
        return None;
    }
    if inst.rep == Rep::Bool {
        return matches!(op, And | Or).then(|| if (b != 0) == (op == And) { left } else { right });
    }
    if let Some(a) = graph.int_of(left) {
        let exact = calculate(op, a, b)?;
        return (inst.op == Op::Int(op) || i64::try_from(exact).is_ok())
            .then(|| graph.int(exact as i64));
    }
    match (op, b) {
        (Add | Sub | Or | Xor | Shl | Shr, 0) | (Mul | Div, 1) | (And, -1) => Some(left),
        (Mul | And, 0) | (Rem, 1) => Some(graph.int(0)),
        _ => None,
    }
}

fn fold_doubles(graph: &mut Graph, inst: &mut Inst, op: FloatOp) -> Option<ValueId> {
    if op == FloatOp::Mul && graph.bits_of(inst.args[0]).is_some() {
        inst.args.swap(0, 1);
    }
    let b = double_of(graph, *inst.args.last()?)?;
    let Some(a) = double_of(graph, inst.args[0]) else {
        if op == FloatOp::Mul && b == 2.0 {
            (inst.op, inst.args[1]) = (Op::Float(FloatOp::Add), inst.args[0]);
        }
        // The reciprocal of a power of two is exact.
        if op == FloatOp::Div && b.is_normal() && b.to_bits() << 12 == 0 && b.recip().is_normal() {
            (inst.op, inst.args[1]) = (Op::Float(FloatOp::Mul), graph.double(b.recip()));
        }
        return None;
    };
    Some(graph.double(match op {
        FloatOp::Add => a + b,
        FloatOp::Sub => a - b,
        FloatOp::Mul => a * b,
        FloatOp::Div => a / b,
        FloatOp::Negate => -a,
        FloatOp::Abs => a.abs(),
        FloatOp::Sqrt => a.sqrt(),
        FloatOp::Floor => a.floor(),
        FloatOp::Ceil => a.ceil(),
    }))
}

fn holds<T: PartialOrd>(condition: Condition, a: T, b: T) -> bool {
    match condition {
        Condition::Eq => a == b,
        Condition::Ne => a != b,
        Condition::Lt | Condition::Below => a < b,
        Condition::Le => a <= b,
    }
}

fn fold_comparison(graph: &mut Graph, inst: &mut Inst, condition: Condition) -> Option<ValueId> {
    let (left, right) = (inst.args[0], inst.args[1]);
    let is_equality = matches!(condition, Condition::Eq | Condition::Ne);
    let truth = match (graph[left].rep, graph.bits_of(left), graph.bits_of(right)) {
        (Rep::Double, Some(a), Some(b)) => holds(condition, f64::from_bits(a), f64::from_bits(b)),
        // An integer is 0 exactly if it is as a double.
        (Rep::Double, None, Some(0))
            if graph[left].op == Op::Widen && graph[graph[left].args[0]].rep == Rep::Int =>
        {
            inst.args = [graph[left].args[0], graph.int(0)][..].into();
            return fold(graph, inst);
        }
        (Rep::Double, ..) => return None,
        (_, Some(a), Some(b)) if condition == Condition::Below => a < b,
        (_, Some(a), Some(b)) => holds(condition, a as i64, b as i64),
        _ if left == right => holds(condition, 0, 0),
        // A condition that was turned into 1 or 0 is that condition.
        (Rep::Int, None, Some(b @ (0 | 1))) if is_equality && graph[left].op == Op::Widen => {
            let inner = graph[left].args[0];
            return if (b == 1) == (condition == Condition::Eq) {
                Some(inner)
            } else {
                become_unary(graph, inst, Op::Not, inner)
            };
        }
        _ => return None,
    };
    Some(graph.bool(truth))
}

/// Moves a constant index, and the offset of an interior pointer, into the field.
fn fold_access(graph: &mut Graph, inst: &mut Inst) -> Option<ValueId> {
    let (field, base) = match &mut inst.op {
        Op::Load(field) => (field, 0),
        Op::Store(field) => (field, 1),
        Op::Barrier(field) => (field, 2),
        _ => return None,
    };
    if let Some(&index) = inst.args.get(base + 1) {
        let index = graph.int_of(index).filter(|index| (0..1 << 20).contains(index))?;
        field.offset += index as i32 * field.width as i32;
        inst.args.pop();
    }
    if let Op::Interior(offset) = graph[inst.args[base]].op {
        field.offset += offset;
        inst.args[base] = graph[inst.args[base]].args[0];
    }
    let (field, cell) = (*field, &graph[inst.args[base]]);
    match &cell.op {
        // Behind a test that is about to fold, the cell may be of another kind, without that field.
        Op::Allocate(template) if base == 0 && field.region == Region::Immutable => {
            Some(cell.args[template.fields.iter().position(|&own| own == field)?])
        }
        _ => None,
    }
}
