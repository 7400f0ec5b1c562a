//! The `System` table.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use kinx_runtime::{Collection, FromArg, Halt, Result, Str, TableBuilder, Unpacked, Value, Vm};

use super::numeral::{parse_c_integer, parse_double};
use super::{clock, environment, print};

const PLATFORM: &str = cfg_select! {
    target_arch = "x86_64" => "X86_64",
    target_arch = "aarch64" => "ARM_64",
    _ => "UNKNOWN",
};

pub fn table(vm: &mut Vm) -> Result<Value> {
    let printer = print::Printer::new(vm);
    let printer = vm.host(printer).into();
    let print = vm.function("System.print", printer, print::print);
    let println = vm.function("System.println", printer, print::println);
    let getopt = TableBuilder::new(vm, "GetOpt").script("getFunction", "getopt", "reader").finish();
    TableBuilder::new(vm, "System")
        .constant("GetOpt", getopt)
        .script("getopt", "getopt", "getopt")
        .script("try", "attempt", "attempt")
        .function("defineException", |vm: &mut Vm, name: Str| vm.exception_class(&*name))
        .function("makeSuper", |vm: &mut Vm, this: Value| vm.snapshot_methods(this))
        .function("arguments", arguments)
        .function("halt", |vm: &mut Vm| exit(vm, 0))
        .function("abort", |vm: &mut Vm| {
            vm.print(b"This program aborted.\n").and_then(|()| exit(vm, 1))
        })
        .function("exec", exec)
        .function("gc", |vm: &mut Vm| vm.collect(Collection::Major))
        .function("sleep", clock::sleep)
        .function("mktime", clock::mktime)
        .function("localtime", clock::localtime)
        .function("getenv", environment::get)
        .function("setenv", environment::set)
        .function("getenvall", environment::get_all)
        .function("cwd", environment::current_folder)
        .function("exepath", environment::executable_folder)
        .function("kinxpath", environment::executable_folder)
        .constant("PLATFORM", PLATFORM)
        .function("getPlatform", || PLATFORM)
        .function("parseInt", parse_int)
        .function("parseDouble", to_double)
        .function("isUtf8Bytes", utf8_length)
        .constant("print", print)
        .constant("println", println)
        .finish()
}

fn exit(vm: &mut Vm, status: i32) -> Result<()> {
    Err(vm.halt(Halt::Exit(status)))
}

/// The compiler replaces `System.arguments()`, so only a call by another route comes here.
fn arguments(vm: &mut Vm) -> Result<()> {
    Err(vm.throw_system("System.arguments works only when written out as `System.arguments()`"))
}

/// `System.exec(command)`
fn exec(vm: &mut Vm, command: Str) -> Result<i64> {
    crate::io::publish(vm)?;
    let status = Command::new("/bin/sh")
        .arg("-c")
        .arg(OsStr::from_bytes(&command))
        .envs(environment::environment())
        .status()
        .map_err(|error| vm.throw_system(format!("System.exec cannot start a shell: {error}")))?;
    vm.poll()?;
    Ok(status.into_raw().into())
}

enum Scalar {
    Number(Value),
    Text(Str),
}

impl FromArg for Scalar {
    const WANTED: &'static str = "a number or a string";

    fn from_arg(value: Value) -> Option<Scalar> {
        match value.unpack() {
            Unpacked::String(text) => Some(Scalar::Text(text)),
            other => other.to_double().map(|_| Scalar::Number(value)),
        }
    }
}

/// `System.parseInt(value)`
fn parse_int(vm: &mut Vm, value: Scalar) -> Result<Value> {
    match value {
        Scalar::Number(number) => super::parse_int(vm, number, None),
        Scalar::Text(text) => Ok(vm.int(parse_c_integer(&text))),
    }
}

/// `System.parseDouble(value)`
fn to_double(vm: &mut Vm, value: Scalar) -> Result<f64> {
    match value {
        Scalar::Number(number) => super::to_double(vm, number),
        Scalar::Text(text) => Ok(parse_double(&text)),
    }
}

/// `System.isUtf8Bytes(byte or text)`
fn utf8_length(vm: &mut Vm, value: Scalar) -> Result<i64> {
    let byte = match value {
        Scalar::Number(number) => i64::from_arg(number),
        Scalar::Text(text) => Some(text.first().copied().unwrap_or(0).into()),
    };
    match byte {
        Some(0..=0x7f) => Ok(1),
        Some(0xc2..=0xdf) => Ok(2),
        Some(0xe0..=0xef) => Ok(3),
        Some(0xf0..=0xf7) => Ok(4),
        _ => Err(vm.throw_runtime("System.isUtf8Bytes needs a byte that starts a UTF-8 character")),
    }
}
