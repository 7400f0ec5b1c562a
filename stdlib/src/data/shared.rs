//! Host data with a reference count, which keeps it alive while a method allocates.

use std::ops::Deref;
use std::rc::Rc;

use kinx_runtime::{FromArg, Host, Hosted, Value};

/// Host data that a method can go on using after its object has been collected.
pub struct Shared<T>(pub Rc<T>);

impl<T: Host> Host for Shared<T> {
    fn external_size(&self) -> usize {
        self.0.external_size()
    }
}

impl<T: Host> FromArg for Shared<T> {
    const WANTED: &'static str = Hosted::<Self>::WANTED;

    fn from_arg(value: Value) -> Option<Self> {
        Hosted::<Self>::from_arg(value).map(|shared| Shared(shared.0.clone()))
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}
