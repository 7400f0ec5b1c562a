//! The operations of a lowered function: the language's own, on values of any type.
//!
//! Each is described with its operands in order. All that can profile get a feedback record when
//! the interpreter links them.

use crate::tree::{
    Arithmetic, BigId, BinaryOp, ExprId, FunctionId, Name, NativeType, TypeTest, UnaryOp, VarId,
};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Dynamic {
    Null,
    Integer(i64),
    /// By its bits.
    Double(u64),
    Big(BigId),
    String(Name),
    /// The `_classid` of the class with this constructor.
    ClassId(FunctionId),

    /// `left, right`
    Binary(BinaryOp, Arithmetic),
    /// `operand`
    Unary(UnaryOp),
    /// `operand`: what `++` or `--` stores.
    Step(i8),
    /// `operand`
    TypeTest(TypeTest),
    /// `a, b`: whether they are the same word.
    Same,
    /// `parts...`: the empty string plus each.
    Join,
    /// `value`: native code's check of what comes from outside.
    Expect {
        expected: NativeType,
        is_argument: bool,
    },
    /// `number`: native code's conversion.
    Convert(NativeType),

    /// `items...`
    NewArray,
    /// `values...`, one for each key; the keys are distinct.
    NewObject(Box<[Name]>),
    NewBinary,
    /// `array, items...`
    Append,
    /// `binary, items...`
    AppendBytes,
    /// `object, source`: `...source` in an array or object literal.
    Spread,
    /// `binary, source`
    SpreadBytes,
    /// `array, source`: `...source` among arguments.
    SpreadArguments,
    /// `value`: the object that an array pattern reads.
    AsList,
    /// `object`: the number of its elements.
    Length,
    /// `object, index`: an element or null, whatever `[]` the object has.
    Item,
    /// `object`: an array of its elements from this one on.
    Rest(u32),
    /// `source`: how `for-in` walks it. 0 is by list, 1 by keys and 2 by protocol.
    Iteration,
    /// `object`: an array of its keys.
    Keys,

    /// `receiver`
    GetProperty(Key),
    /// `receiver, value`. Gives what the place that held the receiver must hold afterwards.
    SetProperty(Key),
    /// `receiver, index`
    GetIndex,
    /// `receiver, index, value`. Gives the same as `SetProperty`.
    SetIndex,
    LoadGlobal(GlobalKey),
    /// `value`
    StoreGlobal(GlobalKey),
    /// `parent`: an environment with this many slots, of which the first is `parent`.
    NewEnv(u32),
    /// `env`
    LoadEnv(u32),
    /// `env, value`
    StoreEnv(u32),

    /// `env`
    Closure(FunctionId),
    /// The callee, receiver or environment; then the arguments, as the style has them.
    Call(CallTarget, CallStyle),
    /// `value`. It gives the arguments of the next `resume`, if they are wanted.
    Yield {
        wants_result: bool,
    },
    /// `value`
    Throw,
    Raise(Fault),
    /// Takes what is being thrown. It throws on if the program is halting.
    Catch,

    /// `previous, constructor`: the object of a `class` statement.
    DefineClass(FunctionId),
    /// `previous, constructor`: the object of a `module` statement.
    DefineModule,
    /// An object with this many inline slots.
    NewInstance(u32),
    /// `this`: the environment of this constructor's body, which is nearly always `this` itself.
    Adopt(FunctionId),
    /// `env`: the instance that a constructor's environment belongs to.
    This,
    /// `env`: gives the instance these members, as one change of shape.
    Define(Box<[Definition]>),
    /// `this`: the `super` object.
    Snapshot,
    /// Does nothing, but the interpreter first clears the registers that are no longer needed.
    Release,
}

/// The name of a property. All but `Name` are hidden from scripts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Name(Name),
    /// A name that lowering needs and the source may not hold.
    Fixed(&'static str),
    /// A variable of a class body.
    Variable(VarId),
    /// The environment that a class body was defined in.
    Outer(FunctionId),
    /// What `super.name` is in this constructor.
    Super(FunctionId, Name),
    /// The sign that this constructor has run on an object.
    Mark(FunctionId),
}

/// A variable that exists once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GlobalKey {
    Variable(VarId),
    /// The library's, by a `Name` or `Fixed` key.
    Library(Key),
    /// The object of a regex literal.
    Regex(ExprId),
    /// `$$` in an `eval`.
    Arguments,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CallTarget {
    Value,
    Method(Key),
    /// A function known from the text, which needs no closure.
    Direct(FunctionId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CallStyle {
    /// The arguments one by one.
    Plain,
    /// One array of them.
    Spread,
    /// From native code: the depth of native calls, then the arguments.
    Native,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Definition {
    Method(Key, FunctionId),
    /// Saves the base's method for `super.name()` in this constructor.
    Super(FunctionId, Name),
    /// The `_className` and `_classid` of this constructor's class.
    Identity(FunctionId),
}

/// An error whose test lowering spells out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    NoMatch,
    Unsupported,
    NativeTooDeep,
}

impl Dynamic {
    pub fn is_constant(&self) -> bool {
        use Dynamic::*;
        matches!(self, Null | Integer(_) | Double(_) | Big(_) | String(_) | ClassId(_))
    }

    /// Whether it may be dropped when its result is not used. Such an operation never throws.
    pub fn is_removable(&self) -> bool {
        use Dynamic::*;
        match self {
            LoadGlobal(key) => !matches!(key, GlobalKey::Library(_)),
            TypeTest(_) | Same | Unary(UnaryOp::Not) | Length | Item | LoadEnv(_) | This => true,
            Closure(_) | NewArray | NewBinary | NewInstance(_) => true,
            _ => self.is_constant(),
        }
    }

    /// Whether a `try` around it must be ready for it to throw.
    pub fn can_throw(&self) -> bool {
        use Dynamic::*;
        let is_safe = matches!(
            self,
            StoreGlobal(_) | StoreEnv(_) | Release | Catch | GetProperty(Key::Variable(_))
        );
        !is_safe && !self.is_removable()
    }
}
