//! The basics part of the library.

use crate::Part;

pub const PART: Part = Part { globals: &[], modules: &[], usings: &[] };

pub fn start_format(
    vm: &mut kinx_runtime::Vm,
    _: kinx_runtime::Str,
    _: kinx_runtime::Value,
) -> kinx_runtime::Result<kinx_runtime::Value> {
    Err(vm.throw_unsupported_operand())
}
