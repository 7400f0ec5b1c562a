//! The interpreter's instructions.
//!
//! Each is one or more 16-byte words. Operands are register numbers unless noted, `a` being the
//! result. Jumps are relative, in words. A fast path that meets anything unusual hands the whole
//! operation to the instruction's [`Site`], so an opcode says only which fast path to try.

use std::cell::Cell;
use std::fmt::Write;
use std::mem::offset_of;

use kinx_ir::tree::Program;
use kinx_runtime::{Function, Gc, ShapeId, Slot, Value};

use crate::{Code, Site};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Opcode {
    /// `a = ` the word in `b` and `c`.
    Constant,
    /// `a = b`
    Move,
    /// No fast path: `b` and `c` hold the site.
    Perform,

    /// By `c`.
    Jump,
    /// A back edge, by `c`, to the header `b`. `a` counts down to a report.
    Loop,
    /// On `a`: by `b` if it is true, else by `c`.
    Branch,
    /// On `a`: `b` and `c` hold the table.
    Switch,
    /// Gives `a`.
    Return,
    Unwind,

    // `a = b op c`. In the `K` forms `c` is the word of a small integer.
    Add,
    AddK,
    Sub,
    SubK,
    Mul,
    MulK,
    Div,
    DivK,
    Rem,
    RemK,
    And,
    AndK,
    Or,
    Xor,
    Shl,
    ShlK,
    Shr,
    ShrK,

    // `a = b op c`, fused with the `Branch` on `a` that follows.
    Lt,
    LtK,
    Le,
    LeK,
    Gt,
    GtK,
    Ge,
    GeK,
    Eq,
    EqK,
    Ne,
    NeK,
    Same,
    /// Whether `b` has one of the types in `c`, fused likewise.
    Is,
    /// `a = b` if it has one of the types in `c`.
    Expect,

    /// `a = b[c]`
    GetIndex,
    /// `b[c] = ` the register in the next word's `a`.
    SetIndex,
    /// `a = ` the number of elements of `b`.
    Length,
    /// `a = ` element `c` of `b`.
    Item,
    /// `a = b.name`, with a [`PropertyCache`] in the next word.
    GetProperty,
    /// `b.name = c`, likewise.
    SetProperty,
    /// `a = ` the global in `b` and `c`.
    LoadGlobal,
    /// The global in `b` and `c` `= a`.
    StoreGlobal,
    /// `a = ` slot `c` of `b`.
    LoadEnv,
    /// Slot `c` of `b` `= a`.
    StoreEnv,
    /// `a = ` the instance of the environment `b`.
    This,

    // `b` is the callee, receiver or environment, and `c` counts the calls. A [`CallCache`] and
    // the argument registers follow.
    Call,
    CallMethod,
    CallDirect,
}

impl Opcode {
    /// Whether it also does the `Branch` that must follow it.
    pub fn is_fused(self) -> bool {
        (Opcode::Lt as u8..=Opcode::Is as u8).contains(&(self as u8))
    }
}

#[derive(Clone)]
#[repr(C, align(16))]
pub struct Instr {
    pub opcode: Opcode,
    /// In words. For a `Branch`, the [`Truths`] that it has tested.
    pub len: Cell<u8>,
    /// The main fast path has run. For a `Branch`, it has gone the first way.
    pub hit: Cell<bool>,
    /// Which other fast paths have run, as [`Paths`]. For a `Branch`, it has gone the second way.
    pub paths: Cell<u8>,
    pub a: Cell<u32>,
    pub b: u32,
    pub c: Cell<u32>,
}

/// The lesser fast paths of arithmetic and indexing.
pub struct Paths;

impl Paths {
    pub const DOUBLES: u8 = 1;
    pub const INT_DOUBLE: u8 = 2;
    pub const DOUBLE_INT: u8 = 4;
    pub const INEXACT: u8 = 8;
    pub const STRING: u8 = 16;
    pub const BINARY: u8 = 32;
    pub const APPEND: u8 = 64;
}

/// The kinds of condition that a `Branch` has met.
pub struct Truths;

impl Truths {
    pub const SMALL: u8 = 1;
    pub const NULL: u8 = 2;
    pub const OBJECT: u8 = 4;
    pub const OTHER: u8 = 8;
}

impl Instr {
    pub fn new(opcode: Opcode, a: u32, b: u32, c: u32) -> Instr {
        let len = Cell::new(u8::from(opcode != Opcode::Branch));
        Instr {
            opcode,
            len,
            hit: Cell::new(false),
            paths: Cell::new(0),
            a: Cell::new(a),
            b,
            c: Cell::new(c),
        }
    }

    pub fn with_word(opcode: Opcode, a: u32, word: u64) -> Instr {
        Instr::new(opcode, a, word as u32, (word >> 32) as u32)
    }

    /// `b` and `c` together.
    #[inline(always)]
    pub fn word(&self) -> u64 {
        u64::from(self.b) | u64::from(self.c.get()) << 32
    }

    #[inline(always)]
    pub fn note(&self, path: u8) {
        self.paths.set(self.paths.get() | path);
    }
}

/// One word of code: an instruction, or part of the data that follows one.
#[derive(Clone)]
#[repr(C, align(16))]
pub struct Word(pub std::cell::Cell<[u32; 4]>);

impl From<Instr> for Word {
    fn from(instr: Instr) -> Word {
        // SAFETY: an instruction is 16 bytes with no padding.
        unsafe { std::mem::transmute::<Instr, Word>(instr) }
    }
}

/// The shape that a property instruction met last, and where the property was.
#[repr(C, align(16))]
pub struct PropertyCache {
    pub shape: Cell<ShapeId>,
    pub slot: Cell<Slot>,
    /// For a store: the shape afterwards.
    pub next: Cell<ShapeId>,
    _padding: u32,
}

/// Compiled code without feedback of its own reads the same cache.
pub const PROPERTY_CACHE_SHAPE: i32 = offset_of!(PropertyCache, shape) as i32;
/// Always an inline slot, so this is an offset into the object.
pub const PROPERTY_CACHE_SLOT: i32 = offset_of!(PropertyCache, slot) as i32;

impl PropertyCache {
    pub fn empty() -> Word {
        Word(Cell::new([ShapeId::NONE.bits(), 0, ShapeId::NONE.bits(), 0]))
    }
}

/// What a call instruction called last.
#[repr(C, align(16))]
pub struct CallCache {
    /// For a method: the receiver's shape, and above it the epoch.
    pub key: Cell<u64>,
    pub function: Cell<Option<Gc<Function>>>,
    /// The environment, unless that is in the register `b`.
    pub env: Cell<Option<Value>>,
    pub arguments: u32,
    pub kind: Cell<MethodKind>,
    _padding: [u8; 3],
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum MethodKind {
    Own,
    TakesReceiver,
    /// The library's `Array.length`, which is too common to pay for a call.
    ListLength,
}

impl CallCache {
    pub const WORDS: usize = 2;

    pub fn initial(
        function: Option<Gc<Function>>,
        env: Option<Value>,
        arguments: usize,
    ) -> [Word; CallCache::WORDS] {
        let cache = CallCache {
            key: Cell::new(ShapeId::NONE.bits().into()),
            function: Cell::new(function),
            env: Cell::new(env),
            arguments: arguments as u32,
            kind: Cell::new(MethodKind::Own),
            _padding: [0; 3],
        };
        // SAFETY: a cache is that many words, with no padding but its own.
        unsafe { std::mem::transmute::<CallCache, [Word; CallCache::WORDS]>(cache) }
    }
}

/// The `T` that follows the instruction at `pc`.
///
/// # Safety
/// The instruction must be of a kind that has one.
#[inline(always)]
pub unsafe fn payload<'a, T>(pc: *const Instr) -> &'a T {
    // SAFETY: by contract.
    unsafe { &*pc.add(1).cast() }
}

impl Code {
    /// # Panics
    /// If `index` is past the end. It must be the start of an instruction.
    pub(crate) fn instr(&self, index: u32) -> &Instr {
        // SAFETY: the word was made from an instruction, and keeps the provenance of the whole code.
        unsafe { &*self.pc(index) }
    }

    pub(crate) fn pc(&self, index: u32) -> *const Instr {
        self.words[index as usize..].as_ptr().cast()
    }

    /// The bytecode as text.
    pub(crate) fn listing(&self, program: &Program) -> String {
        let mut text = String::new();
        let mut index = 0;
        while (index as usize) < self.words.len() {
            let instr = self.instr(index);
            let _ = writeln!(
                text,
                "{index:5}  {:<12} {}",
                format!("{:?}", instr.opcode),
                self.operands(program, index)
            );
            index += if instr.opcode == Opcode::Branch { 1 } else { instr.len.get().into() };
        }
        text
    }

    fn operands(&self, program: &Program, index: u32) -> String {
        let instr = self.instr(index);
        let (a, target) = (instr.a.get(), |offset: u32| index.wrapping_add(offset));
        match instr.opcode {
            // SAFETY: the word is a constant that the unit keeps alive.
            Opcode::Constant => format!("r{a} = {:?}", unsafe { Value::from_bits(instr.word()) }),
            Opcode::Move => format!("r{a} = r{}", instr.b),
            Opcode::Jump | Opcode::Loop => format!("to {}", target(instr.c.get())),
            Opcode::Branch => format!("r{a} to {} else {}", target(instr.b), target(instr.c.get())),
            Opcode::Switch | Opcode::Return => format!("r{a}"),
            Opcode::Unwind => String::new(),
            _ => Site::listing(&self.sites[self.site_at[index as usize] as usize], program),
        }
    }
}
