//! The data part of the library.

use crate::Part;

pub const PART: Part = Part { globals: &[], modules: &[], usings: &[] };
