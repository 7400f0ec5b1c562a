//! Turns a file as an editor saved it into the bytes that the lexer reads.
//!
//! The result has no byte-order mark and only LF line ends. UTF-16 becomes UTF-8; any other bytes
//! pass through, since a Kinx string is a run of bytes in no particular encoding.

/// Appends the decoded `source` to `text`.
pub fn decode_into(source: &[u8], text: &mut Vec<u8>) {
    match source {
        [0xef, 0xbb, 0xbf, rest @ ..] => append_lines(rest, text),
        [0xff, 0xfe, rest @ ..] => append_utf16(rest, u16::from_le_bytes, text),
        [0xfe, 0xff, rest @ ..] => append_utf16(rest, u16::from_be_bytes, text),
        // A program starts with an ASCII character, which shows UTF-16 that has no mark.
        [1..=0x7f, 0, ..] => append_utf16(source, u16::from_le_bytes, text),
        [0, 1..=0x7f, ..] => append_utf16(source, u16::from_be_bytes, text),
        _ => append_lines(source, text),
    }
}

fn append_utf16(source: &[u8], unit: fn([u8; 2]) -> u16, text: &mut Vec<u8>) {
    let (pairs, odd_byte) = source.as_chunks();
    let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    let mut decoded = String::from_utf16_lossy(&units);
    if !odd_byte.is_empty() {
        decoded.push(char::REPLACEMENT_CHARACTER);
    }
    append_lines(decoded.as_bytes(), text);
}

fn append_lines(source: &[u8], text: &mut Vec<u8>) {
    text.reserve(source.len() + 1);
    // A lone CR ends a line only in a file without any LF. Elsewhere it may be a string's content.
    if memchr::memchr(b'\n', source).is_none() {
        return text.extend(source.iter().map(|&byte| if byte == b'\r' { b'\n' } else { byte }));
    }
    let mut copied = 0;
    for at in memchr::memmem::find_iter(source, b"\r\n") {
        text.extend_from_slice(&source[copied..at]);
        copied = at + 1;
    }
    text.extend_from_slice(&source[copied..]);
}
