//! One error type for work that both calls a crate and uses the engine, so that `?` serves both.

use kinx_runtime::{Throw, Vm};

pub enum Failure {
    Reason(String),
    /// The engine is already throwing, or halting.
    Thrown(Throw),
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn because(reason: impl Into<String>) -> Failure {
        Failure::Reason(reason.into())
    }

    #[cfg(feature = "zip")]
    pub fn at(path: &std::path::Path, reason: impl std::fmt::Display) -> Failure {
        Failure::Reason(format!("{}: {reason}", path.display()))
    }

    /// Has `throw` make an exception of the reason, unless one is on its way.
    pub fn throw(self, vm: &mut Vm, throw: impl FnOnce(&mut Vm, String) -> Throw) -> Throw {
        match self {
            Failure::Reason(reason) => throw(vm, reason),
            Failure::Thrown(thrown) => thrown,
        }
    }
}

impl From<Throw> for Failure {
    fn from(thrown: Throw) -> Failure {
        Failure::Thrown(thrown)
    }
}

macro_rules! reason_from {
    ($error:ty) => {
        impl From<$error> for Failure {
            fn from(error: $error) -> Failure {
                Failure::Reason(error.to_string())
            }
        }
    };
}

reason_from!(std::io::Error);
#[cfg(feature = "sqlite")]
reason_from!(rusqlite::Error);
#[cfg(feature = "zip")]
reason_from!(zip::result::ZipError);
