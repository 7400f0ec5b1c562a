//! `System.print` and `System.println`.
//!
//! They write to whatever `$stdout` holds. While that is the standard stream they go straight to
//! the engine's buffer, so a script that only prints never makes a File.

use std::cell::Cell;

use kinx_runtime::{Args, Gc, Global, Host, Hosted, Result, This, Value, Vm};

use super::text::write_printed;

/// A longer line's buffer is not kept for the next.
const MAX_KEPT: usize = 1 << 16;

/// The environment of both functions. The engine keeps the cells of globals alive.
pub struct Printer {
    current: Gc<Global>,
    standard: Gc<Global>,
    buffer: Cell<Vec<u8>>,
}

impl Host for Printer {}

impl Printer {
    pub fn new(vm: &mut Vm) -> Printer {
        let [current, standard] = ["$stdout", "STDOUT"].map(|name| {
            let name = vm.symbol(name);
            vm.global_cell(name)
        });
        Printer { current, standard, buffer: Cell::default() }
    }

    #[inline]
    fn print(&self, vm: &mut Vm, values: &[Value], end: &[u8]) -> Result<()> {
        let mut text = self.buffer.take();
        for &value in values {
            // An object's `toString` may itself print or throw, and what came before comes first.
            if value.as_object().is_some() {
                self.emit(vm, &mut text)?;
            }
            write_printed(vm, &mut text, value)?;
        }
        text.extend_from_slice(end);
        self.emit(vm, &mut text)?;
        if text.capacity() <= MAX_KEPT {
            self.buffer.set(text);
        }
        Ok(())
    }

    /// Writes `text` out and empties it.
    #[inline]
    fn emit(&self, vm: &mut Vm, text: &mut Vec<u8>) -> Result<()> {
        let stream = self.current.get();
        if stream == Value::ABSENT || stream == self.standard.get() {
            vm.print(text)?;
        } else if !text.is_empty() {
            let text = vm.string(&*text)?;
            vm.send(stream, "print", &[text.into()])?;
        }
        text.clear();
        Ok(())
    }
}

/// `System.print(...values)`
pub fn print(vm: &mut Vm, This(printer): This<Hosted<Printer>>, values: Args) -> Result<()> {
    printer.print(vm, &values, b"")
}

/// `System.println(...values)`
pub fn println(vm: &mut Vm, This(printer): This<Hosted<Printer>>, values: Args) -> Result<()> {
    printer.print(vm, &values, b"\n")
}
