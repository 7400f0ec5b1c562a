//! Rust closures that scripts call.

use std::rc::{Rc, Weak};

use kinx_runtime::{Args, Host, Hosted, This, Throw, Value as Raw, Vm};

use crate::gate::Gate;
use crate::{Engine, Error, FromArgs, IntoValue, Result, Value};

type Body = dyn Fn(&Engine, &[Value]) -> Result<Value>;

/// The environment of the script function. The collector drops it with the function.
struct Callback {
    gate: Weak<Gate>,
    body: Rc<Body>,
}

impl Host for Callback {}

pub fn function<A: FromArgs, R: IntoValue>(
    engine: &Engine,
    name: &str,
    function: impl Fn(&Engine, A) -> Result<R> + 'static,
) -> Result<Value> {
    let own_name = name.to_owned();
    let body = Rc::new(move |engine: &Engine, args: &[Value]| {
        let args = A::from_args(engine, args).map_err(|error| match error {
            Error::Conversion { wanted, given } => {
                let message = format!("{own_name} needs {wanted}, but was given {given}");
                Error::throw("SystemException", message)
            }
            other => other,
        })?;
        function(engine, args)?.into_value(engine)
    });
    Value::make(engine, |vm| {
        let callback = vm.host(Callback { gate: Rc::downgrade(&engine.gate), body });
        Ok(vm.function(name.to_owned(), callback.into(), call))
    })
}

fn call(vm: &mut Vm, This(callback): This<Hosted<Callback>>, args: Args) -> Result<Raw, Throw> {
    let engine = Engine { gate: callback.gate.upgrade().expect("a running engine is alive") };
    // The script may drop its last reference to the function while the body runs.
    let body = callback.body.clone();
    let args: Vec<_> = args.iter().map(|&raw| Value::hold(&engine, vm, raw)).collect();
    engine.gate.lend(vm, || body(&engine, &args)?.raw_in(&engine))
}
