//! The plain objects that rows, attributes and versions are reported in.

use kinx_runtime::{Result, Value, Vm};

/// An object with these properties.
pub fn record<const N: usize>(vm: &mut Vm, fields: [(&str, Value); N]) -> Result<Value> {
    let object = vm.object();
    fields.iter().try_for_each(|&(name, value)| object.set_field(vm, name, value))?;
    Ok(object.into())
}
