//! Format objects: what `"%d: %s" % n % name` builds.
//!
//! Each `%` makes one small object that holds its value and points to what stood on its left, which
//! is the template or another format object. None is ever changed, so a half-filled format can be
//! used again. The template is read only when the text is wanted.

mod conversion;
mod float;
mod template;

use std::cell::OnceCell;

use kinx_runtime::{
    ClassBuilder, HostClass, Obj, Operator, Result, Str, Symbol, This, Throw, Unpacked, Value, Vm,
};
use smallvec::SmallVec;

pub(super) use conversion::Conversion;
pub use template::format_values;

#[derive(Default)]
struct FormatClass(OnceCell<HostClass>);

#[inline(always)]
fn class(vm: &mut Vm) -> HostClass {
    *vm.state::<FormatClass>().0.get_or_init(|| {
        ClassBuilder::new(vm, "Format", &["_value"])
            .constant("isFormatter", true)
            .method("%", add_value)
            .method("+", join)
            .method("format", render)
            .method("toString", render)
            .finish()
    })
}

/// `template % value`
pub fn start_format(vm: &mut Vm, template: Str, value: Value) -> Result<Value> {
    add_value(vm, This(template.into()), value).map(Value::from)
}

/// `left % value`
#[inline]
fn add_value(vm: &mut Vm, This(left): This<Value>, value: Value) -> Result<Obj> {
    let value = match value.unpack() {
        Unpacked::Object(object) => format_text(vm, object)?.ok_or_else(|| refuse(vm))?.into(),
        Unpacked::Binary(_) | Unpacked::Function(_) | Unpacked::Opaque => return Err(refuse(vm)),
        _ => value,
    };
    Ok(class(vm).instance(vm, left, &[value]))
}

fn refuse(vm: &mut Vm) -> Throw {
    vm.throw_unsupported_operand()
}

/// `format + right`
fn join(vm: &mut Vm, format: This<Obj>, right: Value) -> Result<Value> {
    let text = render(vm, format)?;
    vm.operate(Operator::Add, text.into(), right)
}

/// `format.format()`
fn render(vm: &mut Vm, This(format): This<Obj>) -> Result<Str> {
    vm.build_string(|vm, out| write_chain(vm, out, format))
}

/// The text of `object`, if it is a format object.
pub fn format_text(vm: &mut Vm, object: Obj) -> Result<Option<Str>> {
    if !object.has(vm, Symbol::IS_FORMATTER) {
        return Ok(None);
    }
    match vm.own_method(object, Symbol::TO_STRING) {
        Some(method) => vm.call_found(method, object.into(), &[]).map(Value::as_string),
        None => Ok(None),
    }
}

/// Appends the text of `object` if it is a format object as `%` made it, and tells whether it is.
pub(super) fn write_format(vm: &mut Vm, out: &mut Vec<u8>, object: Obj) -> Result<bool> {
    if class(vm).exact_data(object.into()).is_none() {
        return Ok(false);
    }
    write_chain(vm, out, object).map(|()| true)
}

fn write_chain(vm: &mut Vm, out: &mut Vec<u8>, format: Obj) -> Result<()> {
    // Nothing below allocates in the script heap, short of throwing, so the values need no root.
    let mut values = SmallVec::<[Value; 16]>::new();
    let (mut left, class) = (Value::from(format), class(vm));
    while let Some(link) = left.as_object() {
        let value = class.exact_field(link, 0).or_else(|| link.get(vm, Symbol::VALUE));
        values.push(value.unwrap_or(Value::NULL));
        left = link.first_slot();
    }
    values.reverse();
    left.as_string().map_or(Ok(()), |template| format_values(vm, out, &template, &values))
}
