//! What an instruction can be. Each variant lists its operands, and the methods below are the one
//! statement of its effects that every pass consults.

use std::fmt;
use std::sync::Arc;

use crate::{Dynamic, Effects, Field, Template, Types};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// A parameter of its block.
    Param,
    /// An operation of the language. Only lowered graphs have these, and they have nothing else.
    Dynamic(Dynamic),
    /// These bits, in the instruction's representation. It belongs to no block.
    Constant(u64),

    /// `value`: its value word. A number that does not fit the word is allocated.
    Box,
    /// `integer`: its value word, which it is known to fit.
    Tag,
    /// `word`: the number in it, in the instruction's representation. It has one of these types.
    Unbox(Types),
    /// `word`: the same, but it exits unless the word has one of these types.
    Narrow(Types),
    /// `value`: the same number in the instruction's representation, which can hold it.
    Widen,
    /// `word`: the low 64 bits of an integer of any size.
    LowBits,
    /// `integer`: the same bits, signed or unsigned as the instruction's representation says.
    Recast,
    /// `number`: the word of a [`crate::Rep::Number`] that is an integer, and null for a double.
    WordOf,
    /// `is_integer, integer, double`: a [`crate::Rep::Number`]. The double is its value either way,
    /// and the integer fits the value word.
    MakeNumber,
    /// `word`: whether it has one of the `wanted` types. It is known to have one of `known`.
    Is { wanted: Types, known: Types },
    /// `word`: tells the passes that it has one of these types from here on.
    Assume(Types),

    /// `a, b`: wraps. A divisor is neither 0 nor -1, and shift counts are modulo 64.
    Int(Arith),
    /// `a, b`: adds, subtracts, multiplies or shifts left, and exits on overflow.
    Checked(Arith),
    /// `a, b`, or one operand.
    Float(FloatOp),
    /// `double`: cut toward zero. The result is unspecified if it does not fit.
    Truncate,
    /// `a, b`: integers, words or doubles.
    Compare(Condition),
    /// `condition`
    Not,
    /// `condition, a, b`
    Select,

    /// `condition`: exits unless it holds.
    Guard(ExitReason),
    /// Exits if something that the code assumes has stopped being true.
    CheckValid,
    /// `result`: returns from the function at once if a call gave the sentinel for a throw.
    Propagate,

    /// `base`, or `base, index`.
    Load(Field),
    /// `value, base`, or `value, base, index`.
    Store(Field),
    /// `owner`, then the operands of the store just made: the write barrier.
    Barrier(Field),
    /// One operand for each field.
    Allocate(Arc<Template>),
    /// `cell`: the address this far into it.
    Interior(i32),

    /// `operands...`: a call of Rust code.
    Runtime(Helper),
    /// `function, env, params...`: a call through the function's entry.
    Call,
    /// `env, params...`: a call of the code being compiled.
    CallSelf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arith {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    Negate,
    Abs,
    Sqrt,
    Floor,
    Ceil,
}

/// On doubles only `Ne` holds for NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    Eq,
    Ne,
    Lt,
    Le,
    /// Less, without sign: `0 <= a < b` in one test.
    Below,
}

/// A Rust function that compiled code calls.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Helper {
    pub name: &'static str,
    pub address: usize,
    pub effects: Effects,
    /// It may throw or run script code, so the frame must be findable during the call.
    pub leaves_trail: bool,
    /// Operands from this one on are put in memory, and passed as a pointer and a count.
    pub packed_from: Option<u8>,
}

impl fmt::Debug for Helper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

macro_rules! exit_reasons {
    ($($name:ident $text:literal $cause:literal,)*) => {
        /// Why compiled code hands back to the interpreter.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum ExitReason { $($name),* }

        impl ExitReason {
            pub fn name(self) -> &'static str {
                match self { $(ExitReason::$name => $text),* }
            }

            /// In the script's terms.
            pub fn cause(self) -> &'static str {
                match self { $(ExitReason::$name => $cause),* }
            }
        }
    };
}

exit_reasons! {
    Type "type" "a value had a type not seen here before",
    Overflow "overflow" "an integer became a big integer",
    Shape "shape" "an object had a shape not seen here before",
    Bounds "bounds" "an index, or a loop's limit, was out of range",
    Operand "operand" "an operand was unusual, such as a zero divisor or an inexact quotient",
    Callee "callee" "a different function was called",
    Unreached "unreached" "code ran for the first time",
    Invalidated "invalidated" "a constant was redefined",
    Exception "exception" "an exception reached a handler for the first time",
    Hot "hot" "code that was compiled without feedback turned out to be hot",
    LoopEnd "loop-end" "the compiled loop ended",
    Interrupt "interrupt" "the engine was interrupted",
    Forced "forced" "the exit was forced for testing",
}

impl Op {
    /// Whether its result depends on its operands alone, so that one instance serves for two.
    pub fn is_pure(&self) -> bool {
        use Op::*;
        match self {
            Runtime(helper) => helper.effects == Effects::Pure,
            Load(field) => field.region == crate::Region::Immutable,
            Box
            | Tag
            | Unbox(_)
            | Narrow(_)
            | Widen
            | LowBits
            | Recast
            | WordOf
            | MakeNumber
            | Is { .. } => true,
            Int(_) | Checked(_) | Float(_) | Truncate | Compare(_) | Not | Select | Interior(_) => {
                true
            }
            _ => false,
        }
    }

    /// Whether it may be dropped when its result is not used.
    pub fn is_removable(&self) -> bool {
        match self {
            Op::Dynamic(dynamic) => dynamic.is_removable(),
            // Later code may rely on what the check proves, even with no use for its result.
            Op::Checked(_) | Op::Narrow(_) => false,
            Op::Param | Op::Constant(_) | Op::Load(_) | Op::Allocate(_) => true,
            Op::Runtime(helper) => helper.effects <= Effects::Reads && !helper.leaves_trail,
            _ => self.is_pure(),
        }
    }

    /// What it may write, if it is a call.
    pub fn effects(&self) -> Option<Effects> {
        match self {
            Op::Runtime(helper) => Some(helper.effects),
            Op::Call | Op::CallSelf => Some(Effects::World),
            _ => None,
        }
    }

    /// Why it may exit, if it may. Exactly these have a frame state.
    pub fn exit_reason(&self) -> Option<ExitReason> {
        match self {
            Op::Guard(reason) => Some(*reason),
            Op::Checked(_) => Some(ExitReason::Overflow),
            Op::Narrow(_) => Some(ExitReason::Type),
            Op::CheckValid => Some(ExitReason::Invalidated),
            _ => None,
        }
    }
}
