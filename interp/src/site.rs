//! What one operation of a running function refers to, and what it has seen.
//!
//! Fast paths note in their instruction that they ran; everything else is noted here, by the slow
//! path. [`Site::profile`] puts the two together for the JIT.

use std::cell::{Cell, OnceCell};

use kinx_ir::tree::Program;
use kinx_ir::{BlockId, Dynamic, End, Types};
use kinx_runtime::{ClassObject, Function, Gc, Global, Kind, ShapeId, Str, Symbol, Tracer, Value};
use smallvec::SmallVec;

use crate::access::Caches;
use crate::bytecode::{Instr, Opcode, Paths, Truths};
use crate::{Code, Register};

#[derive(Clone, Copy)]
pub(crate) enum Operand {
    Register(Register),
    Constant(Value),
}

/// What the names in an operation stand for in this engine.
pub enum Link {
    None,
    Global(Gc<Global>),
    Function(Gc<Function>),
    /// The keys of an object literal, and the shape that has just those, if it could be made.
    Literal(Option<ShapeId>, Box<[Symbol]>),
    Class(ClassObject),
    Members(Box<[Member]>),
}

/// A linked [`kinx_ir::Definition`].
#[derive(Clone, Copy)]
pub enum Member {
    Method(Symbol, Gc<Function>),
    Super { name: Symbol, alias: Symbol },
    Identity { name: Str, id: i64 },
}

/// Unusual things that a site has met.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Oddities(u8);

impl Oddities {
    /// Both operands were integers at once.
    pub const INTEGERS: Oddities = Oddities(1);
    /// An index past the end.
    pub const PAST_END: Oddities = Oddities(2);
    pub const NEGATIVE: Oddities = Oddities(4);
    /// A list was indexed in an object that is more than a plain array.
    pub const NOT_PLAIN: Oddities = Oddities(8);
    /// An operand of arithmetic was negative, or too big for 64 bits without a sign.
    pub const BEYOND_UNSIGNED: Oddities = Oddities(32);
    pub const THREW: Oddities = Oddities(16);
    /// A method was called on an object that is used as a map.
    pub const DICTIONARY: Oddities = Oddities(64);

    pub fn has(self, other: Oddities) -> bool {
        self.0 & other.0 != 0
    }
}

impl std::ops::BitOr for Oddities {
    type Output = Oddities;

    fn bitor(self, other: Oddities) -> Oddities {
        Oddities(self.0 | other.0)
    }
}

/// Everything that an operation has seen.
#[derive(Clone, Copy, Debug, Default)]
pub struct Profile {
    pub has_run: bool,
    /// The types of its first two operands.
    pub left: Types,
    pub right: Types,
    /// The types of its result, for arithmetic.
    pub result: Types,
    pub oddities: Oddities,
    /// How often it ran, for a call.
    pub calls: u32,
}

pub struct Site {
    pub op: Dynamic,
    pub link: Link,
    /// The property, method, operator or global that it names.
    pub name: Symbol,
    pub position: u32,
    /// Where to resume to run it.
    pub start: u32,
    /// Its own instruction, after any that load its constants.
    pub index: u32,
    pub(crate) pc: Cell<*const Instr>,
    /// Where a throw from it goes.
    pub(crate) handler: Option<u32>,
    pub(crate) operands: SmallVec<[Operand; 2]>,
    pub(crate) result: Register,
    pub(crate) owner: Gc<Function>,
    pub(crate) seen: Cell<Profile>,
    /// How often compiled code has exited because of it.
    pub failures: Cell<u8>,
    pub(crate) caches: OnceCell<Box<Caches>>,
}

#[inline(always)]
pub fn types_of(value: Value) -> Types {
    Types::of_kind(value.kind() as u8)
}

/// The IR's sets and the runtime's kinds number the types alike.
const _: () = {
    let pairs = [
        (Kind::Null, Types::NULL),
        (Kind::Int, Types::SMALL),
        (Kind::Double, Types::INLINE_DOUBLE),
        (Kind::Long, Types::LONG),
        (Kind::Big, Types::BIG),
        (Kind::BoxedDouble, Types::BOXED_DOUBLE),
        (Kind::String, Types::STRING),
        (Kind::Binary, Types::BINARY),
        (Kind::Object, Types::OBJECT),
        (Kind::Closure, Types::FUNCTION),
    ];
    let mut index = 0;
    while index < pairs.len() {
        assert!(Types::of_kind(pairs[index].0 as u8).bits() == pairs[index].1.bits());
        index += 1;
    }
};

impl Site {
    pub(crate) fn instr(&self) -> &Instr {
        // SAFETY: a site and its instruction belong to the same `Code`.
        unsafe { &*self.pc.get() }
    }

    pub(crate) fn trace(&self, tracer: &mut Tracer<'_>) {
        self.caches.get().into_iter().for_each(|caches| caches.trace(tracer));
    }

    #[inline(always)]
    pub(crate) fn note(&self, change: impl FnOnce(&mut Profile)) {
        // SAFETY: `change` cannot reach the cell, so this is the only reference into it.
        change(unsafe { &mut *self.seen.as_ptr() });
    }

    #[inline(always)]
    pub(crate) fn note_oddity(&self, oddity: Oddities) {
        self.note(|seen| seen.oddities = seen.oddities | oddity);
    }

    pub fn profile(&self) -> Profile {
        use Opcode::*;
        let (mut profile, instr) = (self.seen.get(), self.instr());
        let (small, double) = (Types::SMALL, Types::INLINE_DOUBLE);
        let mut add = |has_run: bool, left, right, result| {
            if has_run {
                (profile.left, profile.right) = (profile.left | left, profile.right | right);
                profile.result |= result;
                profile.has_run = true;
                if (left, right) == (small, small) {
                    profile.oddities = profile.oddities | Oddities::INTEGERS;
                }
            }
        };
        let (hit, took) = (instr.hit.get(), |path| instr.paths.get() & path != 0);
        match instr.opcode {
            GetIndex | SetIndex => {
                add(hit, Types::OBJECT, small, Types::NONE);
                add(took(Paths::STRING), Types::STRING, small, Types::NONE);
                add(took(Paths::BINARY), Types::BINARY, small, Types::NONE);
                if took(Paths::APPEND) {
                    profile.oddities = profile.oddities | Oddities::PAST_END;
                }
            }
            Expect => add(hit, Types::from_bits(instr.c.get() as u16), Types::NONE, Types::NONE),
            Call | CallMethod | CallDirect => {
                profile.calls = profile.calls.saturating_add(instr.c.get());
                profile.has_run |= instr.c.get() > 0;
            }
            opcode if (Add as u8..=NeK as u8).contains(&(opcode as u8)) => {
                add(hit, small, small, small);
                add(took(Paths::INEXACT), small, small, double);
                add(took(Paths::DOUBLES), double, double, double);
                add(took(Paths::INT_DOUBLE), small, double, double);
                add(took(Paths::DOUBLE_INT), double, small, double);
                add(took(Paths::STRING), Types::STRING, Types::STRING, small);
            }
            // These have nothing to learn, so they keep no record.
            Same | Is | Length | Item | LoadGlobal | StoreGlobal | LoadEnv | StoreEnv | This => {
                profile.has_run = true
            }
            _ => {}
        }
        profile
    }

    /// The address of the `PropertyCache` of a `GetProperty` or `SetProperty`.
    pub fn property_cache(&self) -> usize {
        self.pc.get().wrapping_add(1).addr()
    }

    pub(crate) fn listing(&self, program: &Program) -> String {
        let operands = self.operands.iter().map(|operand| match operand {
            Operand::Register(register) => format!("r{}", register.0),
            Operand::Constant(value) => format!("{value:?}"),
        });
        format!(
            "r{} = {} {}",
            self.result.0,
            self.op.text(program),
            operands.collect::<Vec<_>>().join(", ")
        )
    }
}

impl Code {
    /// Whether the block has left by this edge of its branch or switch.
    pub fn has_taken(&self, block: BlockId, edge: usize) -> bool {
        let decision = self.ends[block].decision;
        match self.lowered.graph[block].terminator.end {
            End::Branch if edge == 0 => self.instr(decision).hit.get(),
            End::Branch => self.instr(decision).paths.get() != 0,
            End::Switch(_) => self.switches[decision as usize].has_taken(edge),
            _ => true,
        }
    }

    /// The types that the block's branch has tested, if it is not fused with a comparison.
    pub fn condition_types(&self, block: BlockId) -> Types {
        let truths = self.instr(self.ends[block].decision).len.get();
        let meanings = [
            (Truths::SMALL, Types::SMALL),
            (Truths::NULL, Types::NULL),
            (Truths::OBJECT, Types::OBJECT),
            (Truths::OTHER, Types::ANY),
        ];
        meanings
            .into_iter()
            .filter(|meaning| truths & meaning.0 != 0)
            .fold(Types::NONE, |all, meaning| all | meaning.1)
    }

    /// The graph as lowered, with what each operation has seen.
    pub fn feedback_text(&self, program: &Program) -> String {
        let remark = |value| {
            self.constant(value)
                .is_none()
                .then(|| self.site(value).summary())
                .filter(|text| !text.is_empty())
        };
        kinx_ir::Printer {
            remark: &remark,
            ..kinx_ir::Printer::new(&self.lowered.graph, Some(program))
        }
        .text()
    }
}

impl Site {
    fn summary(&self) -> String {
        let profile = self.profile();
        let types = [profile.left, profile.right].into_iter().filter(|types| !types.is_empty());
        let mut parts: Vec<_> = types.map(|types| format!("{types:?}")).collect();
        parts.extend((!profile.has_run).then(|| "never ran".into()));
        parts.extend((!profile.result.is_empty()).then(|| format!("gave {:?}", profile.result)));
        parts.extend((profile.calls > 0).then(|| format!("{} calls", profile.calls)));
        let (shapes, targets) = (self.shapes(), self.targets());
        let more = |is_incomplete| if is_incomplete { " and more" } else { "" };
        if !shapes.entries().is_empty() {
            parts.push(format!("{} shapes{}", shapes.entries().len(), more(shapes.is_incomplete)));
        }
        parts.extend(
            targets
                .functions()
                .iter()
                .map(|function| format!("to {}{}", function.name(), more(targets.is_incomplete))),
        );
        parts.join(", ")
    }
}
