//! What is kept of each compilation, so that its frames can be found and left.
//!
//! Compiled functions keep their frame pointers, and note nothing when they call each other. A walk
//! follows those pointers and looks each return address up, until it reaches one that is not ours.

use std::cell::{Cell, OnceCell};
use std::collections::BTreeMap;
use std::fmt;
use std::rc::{Rc, Weak};

use kinx_interp::{ResumedFrame, Resumption, Script, Site};
use kinx_ir::BlockId;
use kinx_runtime::{Function, Gc, Trail, Validity};

use crate::Jit;
use crate::build::Request;
use crate::codegen::Machine;

/// A point in the source, inside the calls that were inlined to reach it.
#[derive(Clone, Copy)]
pub struct Place {
    /// `None` in place 0, which stands for a frame that is no longer there.
    pub function: Option<Gc<Function>>,
    /// The last operation, if the block has had one.
    pub site: Option<&'static Site>,
    pub block: BlockId,
    /// The place of the inlined call, or 0.
    pub caller: u32,
}

impl Place {
    pub fn none() -> Place {
        Place { function: None, site: None, block: BlockId::from_u32(0), caller: 0 }
    }

    fn position(&self) -> Option<(Gc<Function>, u32)> {
        let function = self.function?;
        let script = Script::of(&function)?;
        let site = self.site.or_else(|| script.code()?.site_near(self.block));
        Some((function, site.map_or(script.position(), |site| site.position)))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let frame =
            self.position().and_then(|(function, at)| Some(Script::of(&function)?.describe(at)));
        frame.map_or(Ok(()), |frame| write!(f, "{}:{}", frame.file, frame.line))
    }
}

/// The frames that a frame state fills.
pub struct Layout {
    pub frames: Vec<ResumedFrame>,
    pub how: Resumption,
    /// The inlined fibers, the outermost first.
    pub fibers: Vec<FiberStart>,
}

/// Where the frames of an inlined fiber start.
#[derive(Clone, Copy)]
pub struct FiberStart {
    pub frame: usize,
    /// The index of its cell among the values. Those of its frames follow.
    pub cell: usize,
}

/// One compilation. It lasts as long as the engine, since frames of its code may.
pub struct Compiled {
    pub jit: Weak<Jit>,
    pub request: Request,
    pub validity: Rc<Validity>,
    /// It is a fiber's own function, and needs no stack of its own until it exits.
    pub is_shallow: bool,
    pub places: Vec<Place>,
    pub layouts: Vec<Layout>,
    pub machine: OnceCell<Machine>,
    /// How often it has exited in ways that compiling again would mend.
    pub failures: Cell<u32>,
    /// The places of those exits.
    pub failed_places: std::cell::RefCell<Vec<u32>>,
}

/// All compiled code, by address.
#[derive(Default)]
pub struct CodeMap {
    by_address: BTreeMap<usize, Rc<Compiled>>,
    /// By the number that each was given when it was built.
    by_number: Vec<Rc<Compiled>>,
}

/// A trail's site is the place, above the compilation's number, above a 1.
const NUMBER_BITS: u32 = 20;

pub fn trail_site(number: usize, place: u32) -> u64 {
    (u64::from(place) << NUMBER_BITS | number as u64) << 1 | 1
}

impl CodeMap {
    /// No more compilations than this can be told apart.
    pub const CAPACITY: usize = 1 << NUMBER_BITS;

    pub fn len(&self) -> usize {
        self.by_number.len()
    }

    pub fn add(&mut self, compiled: Rc<Compiled>) {
        self.by_number.push(compiled);
    }

    /// Gives the compilation with this number its code.
    pub fn finish(&mut self, number: usize, machine: Machine) -> Rc<Compiled> {
        let compiled = self.by_number[number].clone();
        self.by_address.insert(machine.start, compiled.clone());
        compiled.machine.get_or_init(|| machine);
        compiled
    }

    fn call_returning_to(&self, address: usize) -> Option<(&Compiled, u32)> {
        let (_, compiled) = self.by_address.range(..address).next_back()?;
        Some((compiled, compiled.machine.get()?.place_of_call(address)?))
    }

    /// # Safety
    /// The trail must be one that compiled code left, whose frames are on a stack now.
    pub unsafe fn walk(&self, trail: Trail, visit: &mut dyn FnMut(Gc<Function>, u32)) {
        let site = trail.site >> 1;
        let mut next =
            Some((&*self.by_number[site % Self::CAPACITY], (site >> NUMBER_BITS) as u32));
        let mut frame = trail.frame as *const [usize; 2];
        while let Some((compiled, mut place)) = next {
            while let Some((function, position)) = compiled.places[place as usize].position() {
                visit(function, position);
                place = compiled.places[place as usize].caller;
            }
            // SAFETY: a frame pointer addresses the caller's frame pointer and the return address.
            let [caller, return_address] = unsafe { frame.read() };
            (frame, next) = (caller as *const _, self.call_returning_to(return_address));
        }
    }
}
