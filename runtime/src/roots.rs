//! Values that Rust code holds for longer than a call.

use std::rc::{Rc, Weak};

use crate::heap::Tracer;
use crate::{Value, Vm};

/// Keeps a value alive from Rust's heap. It is valid only with the engine that made it.
#[derive(Clone)]
pub struct Handle(Rc<Value>);

impl Handle {
    pub fn get(&self) -> Value {
        *self.0
    }
}

#[derive(Default)]
pub(crate) struct Roots(Vec<Weak<Value>>);

impl Roots {
    pub fn trace(&mut self, tracer: &mut Tracer<'_>) {
        self.0.retain(|root| root.upgrade().map(|value| tracer.visit(*value)).is_some());
    }
}

impl Vm {
    pub fn hold(&mut self, value: impl Into<Value>) -> Handle {
        let handle = Handle(Rc::new(value.into()));
        if handle.get().as_cell().is_some() {
            self.heap.count_external(4 * size_of::<Value>());
            let roots = &mut self.roots.0;
            // A host can take handles without end and never cause a collection.
            if roots.len() == roots.capacity() {
                roots.retain(|root| root.strong_count() > 0);
                roots.reserve(roots.len());
            }
            roots.push(Rc::downgrade(&handle.0));
        }
        handle
    }
}
