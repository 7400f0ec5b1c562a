//! What a site in a program remembers of its past, for the interpreter's caches and the JIT.
//!
//! Records only ever widen, from nothing through a few cases to "too many", so that code compiled
//! from one cannot fail the same way twice.

use smallvec::SmallVec;

use crate::heap::{Gc, Tracer};
use crate::{Function, ShapeId};

/// The shapes that a site has seen, each with what the site does for it.
#[derive(Clone)]
pub struct ShapeCache<T> {
    entries: SmallVec<[(ShapeId, T); 1]>,
    /// It has seen more shapes than it lists, or one that settles nothing.
    pub is_incomplete: bool,
}

impl<T> Default for ShapeCache<T> {
    fn default() -> Self {
        ShapeCache { entries: SmallVec::new(), is_incomplete: false }
    }
}

impl<T: Copy> ShapeCache<T> {
    const MAX_SHAPES: usize = 12;

    #[inline(always)]
    pub fn get(&self, shape: ShapeId) -> Option<T> {
        self.entries.iter().find(|entry| entry.0 == shape).map(|entry| entry.1)
    }

    pub fn is_full(&self) -> bool {
        self.entries.len() == Self::MAX_SHAPES
    }

    /// Records the case for `shape`, replacing any earlier one.
    pub fn record(&mut self, shape: ShapeId, case: T) {
        if let Some(entry) = self.entries.iter_mut().find(|entry| entry.0 == shape) {
            entry.1 = case;
        } else if self.is_full() {
            self.is_incomplete = true;
        } else {
            self.entries.push((shape, case));
        }
    }

    pub fn entries(&self) -> &[(ShapeId, T)] {
        &self.entries
    }
}

/// The functions that a site has called through a value.
#[derive(Clone, Default)]
pub struct CallTargets {
    functions: SmallVec<[Gc<Function>; 2]>,
    /// It has called more functions than it lists, or something that is no function.
    pub is_incomplete: bool,
}

impl CallTargets {
    const MAX_TARGETS: usize = 4;

    /// Tells whether the record gained a pointer, which its owner must remember.
    #[inline]
    pub fn record(&mut self, function: Gc<Function>) -> bool {
        if self.is_incomplete || self.functions.contains(&function) {
            return false;
        }
        self.is_incomplete = self.functions.len() == Self::MAX_TARGETS;
        if !self.is_incomplete {
            self.functions.push(function);
        }
        !self.is_incomplete
    }

    pub fn functions(&self) -> &[Gc<Function>] {
        &self.functions
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        self.functions.iter().for_each(|&function| tracer.visit(function));
    }
}
