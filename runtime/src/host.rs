//! Rust data kept in the script heap: open files, compiled patterns, the stacks of fibers.

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::ops::Deref;

use crate::heap::{Gc, Header, Kind, Tracer};
use crate::{Value, Vm};

/// Data that a script value can own. It is dropped when collected, or when the engine ends, and
/// its `Drop` must not touch any script value.
pub trait Host: Any {
    /// Visits the values that it holds. After storing one, call [`Hosted::remember`].
    fn trace(&self, _tracer: &mut Tracer<'_>) {}

    /// Roughly how much memory it owns, which counts toward the next collection.
    fn external_size(&self) -> usize {
        0
    }
}

#[repr(C)]
pub struct HostCell {
    header: Header,
    type_id: TypeId,
    data: Box<dyn Host>,
}

impl HostCell {
    pub(crate) fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.count_external(self.data.external_size());
        self.data.trace(tracer);
    }
}

/// A pointer to host data of a known type. Mutable parts go in a `Cell` or `RefCell`.
pub struct Hosted<T>(Gc<HostCell>, PhantomData<T>);

impl<T: Host> Hosted<T> {
    /// `value`, if it is host data of this type.
    #[inline]
    pub fn of(value: Value) -> Option<Hosted<T>> {
        let cell = value.downcast::<HostCell>()?;
        (cell.type_id == TypeId::of::<T>()).then_some(Hosted(cell, PhantomData))
    }

    /// The write barrier for host data.
    #[inline]
    pub fn remember(self, vm: &mut Vm) {
        vm.heap.remember(self.0);
    }
}

impl<T: Host> Deref for Hosted<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the type was checked when this pointer was made.
        unsafe { &*std::ptr::from_ref(&*self.0.data).cast() }
    }
}

impl<T> Clone for Hosted<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Hosted<T> {}

impl<T> From<Hosted<T>> for Value {
    fn from(hosted: Hosted<T>) -> Value {
        hosted.0.into()
    }
}

impl Vm {
    /// Moves `data` into the heap.
    pub fn host<T: Host>(&mut self, data: T) -> Hosted<T> {
        // The cell comes first: until it is boxed, `data` and the values in it are on the stack.
        let cell = HostCell {
            header: Header::new(Kind::Host),
            type_id: TypeId::of::<T>(),
            data: Box::new(Vacant),
        };
        let cell = self.allocate_finalized(cell);
        self.heap.count_external(size_of::<T>() + data.external_size());
        // SAFETY: the cell is fresh, and nothing else refers to it.
        unsafe { (*(cell.address() as *mut HostCell)).data = Box::new(data) };
        Hosted(cell, PhantomData)
    }
}

struct Vacant;

impl Host for Vacant {}
