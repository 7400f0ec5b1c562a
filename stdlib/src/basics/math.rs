//! `Math`. Its C functions always give a Double, and are methods of every number too.

use kinx_runtime::operators::double_remainder;
use kinx_runtime::{Args, FromArg, Operator, Result, TableBuilder, Unpacked, Value, Vm};

use super::numeral::leading_double;

/// A number, or a string that starts with one.
struct Real(f64);

impl FromArg for Real {
    const WANTED: &'static str = "a number";

    #[inline]
    fn from_arg(value: Value) -> Option<Real> {
        match value.unpack() {
            Unpacked::String(text) => leading_double(&text).map(Real),
            other => other.to_double().map(Real),
        }
    }
}

pub fn table(vm: &mut Vm) -> Result<Value> {
    add_functions(&mut TableBuilder::new(vm, "Math"))
        .function("max", |vm: &mut Vm, values: Args| extreme(vm, Operator::Gt, &values))
        .function("min", |vm: &mut Vm, values: Args| extreme(vm, Operator::Lt, &values))
        .finish()
}

/// Adds what `Math`, `Integer` and `Double` have in common.
pub fn add_functions<'t, 'vm>(table: &'t mut TableBuilder<'vm>) -> &'t mut TableBuilder<'vm> {
    table
        .function("acos", |Real(x): Real| x.acos())
        .function("asin", |Real(x): Real| x.asin())
        .function("atan", |Real(x): Real| x.atan())
        .function("cos", |Real(x): Real| x.cos())
        .function("sin", |Real(x): Real| x.sin())
        .function("tan", |Real(x): Real| x.tan())
        .function("cosh", |Real(x): Real| x.cosh())
        .function("sinh", |Real(x): Real| x.sinh())
        .function("tanh", |Real(x): Real| x.tanh())
        .function("exp", |Real(x): Real| x.exp())
        .function("log", |Real(x): Real| x.ln())
        .function("log10", |Real(x): Real| x.log10())
        .function("sqrt", |Real(x): Real| x.sqrt())
        .function("ceil", |Real(x): Real| x.ceil())
        .function("floor", |Real(x): Real| x.floor())
        .function("fabs", |Real(x): Real| x.abs())
        .function("abs", |Real(x): Real| x.abs())
        .function("atan2", |Real(y): Real, Real(x): Real| y.atan2(x))
        .function("pow", |Real(x): Real, Real(y): Real| x.powf(y))
        .function("fmod", |Real(x): Real, Real(y): Real| double_remainder(x, y))
        .function("ldexp", |Real(x): Real, Real(y): Real| libm::scalbn(x, y as i32))
        .function("random", fastrand::f64)
}

/// The first of `values` that no later one `beats`, or null if there are none.
#[inline]
fn extreme(vm: &mut Vm, beats: Operator, values: &[Value]) -> Result<Value> {
    let Some((&first, rest)) = values.split_first() else { return Ok(Value::NULL) };
    rest.iter().try_fold(first, |best, &value| {
        let verdict = vm.operate(beats, value, best)?;
        Ok(if vm.is_true(verdict) { value } else { best })
    })
}
