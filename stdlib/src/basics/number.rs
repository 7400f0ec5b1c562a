//! The `Integer` and `Double` tables. Their loops are in `kinx/basics/counting.kx`.

use kinx_runtime::decimal::write_general;
use kinx_runtime::{FromArg, IntoValue, Result, Str, TableBuilder, Throw, Unpacked, Value, Vm};

use super::format::Conversion;
use super::math;
use super::numeral::{parse_double, parse_integer};

pub fn integer_table(vm: &mut Vm) -> Result<Value> {
    math::add_functions(&mut TableBuilder::new(vm, "Integer"))
        .script("times", "counting", "times")
        .script("upto", "counting", "upto")
        .script("downto", "counting", "downto")
        .function("next", next)
        .function("toString", integer_to_string)
        .function("parseInt", parse_int)
        .function("toDouble", to_double)
        .function("parseDouble", to_double)
        .finish()
}

pub fn double_table(vm: &mut Vm) -> Result<Value> {
    math::add_functions(&mut TableBuilder::new(vm, "Double"))
        .function("toString", double_to_string)
        .function("toInt", parse_int)
        .function("parseInt", parse_int)
        .function("parseDouble", to_double)
        .finish()
}

/// An integer of any size.
struct AnyInteger(Value);

impl FromArg for AnyInteger {
    const WANTED: &'static str = "an integer";

    fn from_arg(value: Value) -> Option<Self> {
        matches!(value.unpack(), Unpacked::Int(_) | Unpacked::Big(_)).then_some(AnyInteger(value))
    }
}

/// `n.next()`
fn next(vm: &mut Vm, AnyInteger(n): AnyInteger) -> Result<Value> {
    vm.step(n, 1)
}

fn check_radix(vm: &mut Vm, method: &str, radix: i64) -> Result<u32> {
    match radix {
        2..=36 => Ok(radix as u32),
        _ => Err(vm.throw_system(format!("{method} needs a radix from 2 to 36, not {radix}"))),
    }
}

/// `n.toString(radix)`
fn integer_to_string(vm: &mut Vm, AnyInteger(n): AnyInteger, radix: Option<i64>) -> Result<Str> {
    let radix = check_radix(vm, "Integer.toString", radix.unwrap_or(10))?;
    match (n.unpack(), radix) {
        (Unpacked::Int(n), 10) => vm.string(itoa::Buffer::new().format(n)),
        (Unpacked::Int(n), _) => vm.build_string(|_, out| {
            let radix = u64::from(radix);
            let quotient = |&rest: &u64| Some(rest / radix).filter(|&rest| rest > 0);
            let rests = std::iter::successors(Some(n.unsigned_abs()), quotient);
            out.extend(rests.map(|rest| DIGITS[(rest % radix) as usize]));
            out.extend((n < 0).then_some(b'-'));
            out.reverse();
            Ok(())
        }),
        (big, _) => vm.string(big.to_big().unwrap_or_default().to_str_radix(radix)),
    }
}

const DIGITS: &[u8; 36] = b"0123456789abcdefghijklmnopqrstuvwxyz";

/// `x.toString(format)`
fn double_to_string(vm: &mut Vm, x: f64, format: Option<Str>) -> Result<Str> {
    vm.build_string(|vm, out| {
        let Some(format) = format else {
            write_general(out, x, 6);
            return Ok(());
        };
        match format.strip_prefix(b"%").and_then(Conversion::parse) {
            Some((conversion, []))
                if conversion.is_for_doubles() && conversion.position.is_none() =>
            {
                let x = vm.double(x);
                conversion.write(vm, out, x)
            }
            _ => Err(vm.throw_system(format!(
                "Double.toString needs one conversion such as \"%.2f\", not \"{}\"",
                format.to_string_lossy()
            ))),
        }
    })
}

/// `Integer.parseInt(value, radix)`, and `toInt` of a string or a Double. A radix of 0 is none.
pub fn parse_int(vm: &mut Vm, value: Value, radix: Option<i64>) -> Result<Value> {
    match value.unpack() {
        Unpacked::Null => Ok(Value::small(0)),
        Unpacked::Int(_) | Unpacked::Big(_) => Ok(value),
        Unpacked::Double(x) => Ok(vm.truncate(x)),
        Unpacked::String(text) => {
            let radix = radix.filter(|&radix| radix != 0);
            let radix = radix.map(|radix| check_radix(vm, "parseInt", radix)).transpose()?;
            parse_integer(&text, radix).into_value(vm)
        }
        _ => Err(cannot_convert(vm, "parseInt", value)),
    }
}

/// `Double.parseDouble(value)`, and `toDouble` of a string or an integer.
pub fn to_double(vm: &mut Vm, value: Value) -> Result<f64> {
    match value.unpack() {
        Unpacked::Null => Ok(0.0),
        Unpacked::String(text) => Ok(parse_double(&text)),
        other => other.to_double().ok_or_else(|| cannot_convert(vm, "parseDouble", value)),
    }
}

fn cannot_convert(vm: &mut Vm, method: &str, value: Value) -> Throw {
    let given = value.type_name();
    vm.throw(
        "ConvertException",
        format!("{method} needs a number or a string, but was given {given}"),
    )
}
