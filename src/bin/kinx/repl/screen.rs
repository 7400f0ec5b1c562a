//! Showing results. The prompt erases the line that it starts on, so output must not end mid-line.

use std::cell::Cell;
use std::io::{self, Write};
use std::rc::Rc;

use kinx::{Engine, Type, Value};

/// A result is cut off after this many characters.
const MAX_RESULT: usize = 10_000;

/// Standard output, which knows whether its last line is finished.
#[derive(Clone, Default)]
pub struct Screen {
    is_mid_line: Rc<Cell<bool>>,
}

impl Screen {
    /// Takes over the engine's output.
    pub fn of(engine: &Engine) -> Screen {
        let screen = Screen::default();
        engine.set_output(screen.clone());
        screen
    }

    pub fn end_line(&mut self) {
        if self.is_mid_line.get() {
            let _ = writeln!(self);
        }
    }

    /// Writes `text` on a line of its own. If the reader has gone, the next script to print ends.
    pub fn say(&mut self, text: &str) {
        self.end_line();
        let _ = writeln!(self, "{text}");
    }
}

impl Write for Screen {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = io::stdout().write(bytes)?;
        bytes[..written].last().inspect(|&&last| self.is_mid_line.set(last != b'\n'));
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

/// The value as it is printed, except that its type shows: a string is quoted, and null is named.
pub fn inspect(value: &Value) -> kinx::Result<String> {
    let text = match value.type_of() {
        Type::Null => "null".into(),
        Type::Function => "<function>".into(),
        Type::String => serde_json::Value::from(value.to_text()?).to_string(),
        _ => value.to_text()?,
    };
    Ok(shortened(text, MAX_RESULT))
}

pub fn shortened(mut text: String, limit: usize) -> String {
    if let Some((cut, _)) = text.char_indices().nth(limit) {
        text.replace_range(cut.., " ...");
    }
    text
}
