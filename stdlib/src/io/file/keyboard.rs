//! Single key presses from a terminal.

use std::time::Duration;

use kinx_runtime::{Result, Vm};
use rustix::termios::{self, InputModes, LocalModes, OptionalActions, SpecialCodeIndex};

use super::Stream;

const ESCAPE: u8 = 27;
const BACKSPACE: i64 = 8;
const DELETE: u8 = 127;
/// The code of the up arrow, which down, right and left follow.
const UP: i64 = 0x8010;
const CONTROL: i64 = 0x800;

/// An escape byte with nothing behind it for this long is the Escape key.
const SEQUENCE_GAP: Duration = Duration::from_millis(25);

/// Waits for one key, without echo and without Enter. Gives -1 at the end of the input.
pub fn read_key(vm: &mut Vm, stream: &Stream) -> Result<i64> {
    let Ok(saved) = termios::tcgetattr(&*stream.file) else { return decode_key(vm, stream) };
    let mut raw = saved.clone();
    raw.local_modes.remove(LocalModes::ICANON | LocalModes::ECHO);
    raw.input_modes.remove(InputModes::ICRNL);
    raw.special_codes[SpecialCodeIndex::VMIN] = 1;
    raw.special_codes[SpecialCodeIndex::VTIME] = 0;
    // A terminal that refuses either change still delivers keys, a line at a time.
    let _ = termios::tcsetattr(&*stream.file, OptionalActions::Now, &raw);
    let key = decode_key(vm, stream);
    let _ = termios::tcsetattr(&*stream.file, OptionalActions::Now, &saved);
    key
}

fn decode_key(vm: &mut Vm, stream: &Stream) -> Result<i64> {
    match stream.read_byte(vm)? {
        None => return Ok(-1),
        Some(DELETE) => return Ok(BACKSPACE),
        Some(ESCAPE) => {}
        Some(byte) => return Ok(byte.into()),
    }
    let is_sequence = stream.has_input(vm, SEQUENCE_GAP)?
        && stream.look(vm, 1, |next| matches!(next, [b'[' | b'O', ..]))?;
    let mut sequence = Vec::new();
    while is_sequence && stream.has_input(vm, SEQUENCE_GAP)? {
        sequence.extend(stream.read_byte(vm)?);
        if matches!(sequence[..], [_, .., b'@'..=b'~']) {
            break;
        }
    }
    Ok(match sequence.get(1..).unwrap_or_default() {
        [arrow @ b'A'..=b'D'] => UP + i64::from(arrow - b'A'),
        [b'1', b';', b'5', arrow @ b'A'..=b'D'] => CONTROL + UP + i64::from(arrow - b'A'),
        b"3~" => DELETE.into(),
        _ => ESCAPE.into(),
    })
}
