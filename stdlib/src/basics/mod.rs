//! What every program leans on: System, numbers, values as text, JSON, fibers and exceptions.
//!
//! | Module | Holds |
//! | --- | --- |
//! | `text`, `format`, `json`, `width` | Values as text, `"%d" % n`, JSON, terminal cells |
//! | `number`, `numeral`, `math` | `Integer` and `Double`, reading numbers from text, `Math` |
//! | `system`, `print`, `environment`, `clock` | `System`, the `$` names and `SystemTimer` |
//! | `boolean`, `fiber` | `Boolean` and `Fiber` |

mod boolean;
mod clock;
mod environment;
mod fiber;
mod format;
mod json;
mod math;
mod number;
mod numeral;
mod print;
mod system;
mod text;
mod width;

use kinx_runtime::{Origin, Result, Source, Str, Symbol, Value, Vm};

#[cfg(feature = "zip")]
pub use clock::{local_fields, unix_time};
pub use environment::environment;
pub use format::{format_text, format_values, start_format};
pub use json::write_json;
pub use number::{parse_int, to_double};
pub use numeral::parse_double;
pub use text::{to_string, write_element, write_printed, write_quoted};
pub use width::{east_asian_width, east_asian_width_type};

use crate::Part;

pub const PART: Part = Part {
    globals: &[
        ("System", system::table),
        ("SystemTimer", clock::timer_class),
        ("Integer", number::integer_table),
        ("Double", number::double_table),
        ("Math", math::table),
        ("JSON", json::table),
        ("Fiber", fiber::class),
        ("Boolean", boolean::class),
        ("True", |vm| Ok(boolean::new(vm, true).into())),
        ("False", |vm| Ok(boolean::new(vm, false).into())),
        ("SystemException", |vm| exception_maker(vm, "SystemException")),
        ("RuntimeException", |vm| exception_maker(vm, "RuntimeException")),
        ("FileException", |vm| exception_maker(vm, "FileException")),
        ("FiberException", |vm| exception_maker(vm, "FiberException")),
        ("SocketException", |vm| exception_maker(vm, "SocketException")),
        ("StopIterationException", |vm| exception_maker(vm, "StopIterationException")),
        ("SystemExceptionClass", |vm| exception_class(vm, "SystemException")),
        ("RuntimeExceptionClass", |vm| exception_class(vm, "RuntimeException")),
        ("FileExceptionClass", |vm| exception_class(vm, "FileException")),
        ("FiberExceptionClass", |vm| exception_class(vm, "FiberException")),
        ("SocketExceptionClass", |vm| exception_class(vm, "SocketException")),
        ("StopIterationExceptionClass", |vm| exception_class(vm, "StopIterationException")),
        ("$$", |vm| Ok(vm.array().into())),
        ("$exepath", environment::executable_folder),
        ("$kinxpath", environment::executable_folder),
        ("$libpath", |vm| environment::beside_executable(vm, "/lib")),
        ("$pkgpath", |vm| environment::beside_executable(vm, "/lib/package")),
        ("KX_KEY_BS", key_code::<8>),
        ("KX_KEY_TAB", key_code::<9>),
        ("KX_KEY_ENTER", key_code::<13>),
        ("KX_KEY_ESC", key_code::<27>),
        ("KX_KEY_DEL", key_code::<127>),
        ("KX_KEY_UP", key_code::<0x8010>),
        ("KX_KEY_DOWN", key_code::<0x8011>),
        ("KX_KEY_RIGHT", key_code::<0x8012>),
        ("KX_KEY_LEFT", key_code::<0x8013>),
        ("KX_KEY_CTRL_RIGHT", key_code::<0x8812>),
        ("KX_KEY_CTRL_LEFT", key_code::<0x8813>),
    ],
    modules: &[
        ("counting", include_str!("../../kinx/basics/counting.kx")),
        ("attempt", include_str!("../../kinx/basics/attempt.kx")),
        ("getopt", include_str!("../../kinx/basics/getopt.kx")),
    ],
    usings: &[],
};

fn exception_class(vm: &mut Vm, name: &str) -> Result<Value> {
    vm.exception_class(name).map(Value::from)
}

/// The plain function that makes exceptions of a class.
fn exception_maker(vm: &mut Vm, name: &str) -> Result<Value> {
    let class = exception_class(vm, name)?;
    vm.get_property(class, Symbol::CREATE)
}

fn key_code<const CODE: i64>(_: &mut Vm) -> Result<Value> {
    Ok(Value::small(CODE))
}

/// `code.eval(...args)`
pub fn eval(vm: &mut Vm, code: Str, args: &[Value]) -> Result<Value> {
    let program = vm.load(Source { name: "<eval>", text: &code, origin: Origin::Eval })?;
    vm.call(program, args)
}
