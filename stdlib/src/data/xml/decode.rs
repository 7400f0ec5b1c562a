//! From the bytes of a document as it was saved to text with LF line ends.
//!
//! The encoding is what a byte-order mark says, else UTF-16 if the first character shows it, else
//! what the declaration says, else UTF-8. Nothing is guessed: bytes that do not fit are an error.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// The text of a file or a Binary.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, start) = match (Encoding::for_bom(bytes), bytes) {
        (Some(marked), _) => marked,
        (None, [1..=0x7f, 0, ..]) => (UTF_16LE, 0),
        (None, [0, 1..=0x7f, ..]) => (UTF_16BE, 0),
        (None, _) => (declared_encoding(bytes)?, 0),
    };
    let (text, is_malformed) = encoding.decode_without_bom_handling(&bytes[start..]);
    if is_malformed {
        let before = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
        return Err(format!(
            "line {} is not {}. Save it as UTF-8, or name its encoding in the XML declaration",
            before.matches('\n').count() + 1,
            encoding.name(),
        ));
    }
    Ok(normalize(&text))
}

/// The text of a string. One that is UTF-8 has been decoded already, whatever it declares.
pub fn decode_string(bytes: &[u8]) -> Result<String, String> {
    str::from_utf8(bytes).map_or_else(|_| decode(bytes), |text| Ok(normalize(text)))
}

fn declared_encoding(bytes: &[u8]) -> Result<&'static Encoding, String> {
    let head = bytes.trim_ascii_start().split(|&byte| byte == b'>').next().unwrap_or_default();
    let head = String::from_utf8_lossy(head);
    let label = head.strip_prefix("<?xml").and_then(|rest| {
        let (_, value) = rest.split_once("encoding")?;
        value.split(['"', '\'']).nth(1)
    });
    let Some(label) = label else { return Ok(UTF_8) };
    // Windows' name for Shift_JIS is the one common name that the web's list lacks.
    let known = if label.eq_ignore_ascii_case("cp932") { "ms932" } else { label };
    let encoding = Encoding::for_label_no_replacement(known.as_bytes());
    // A declaration that could be read as single bytes is not in UTF-16, whatever it says.
    encoding.map(Encoding::output_encoding).ok_or_else(|| format!("unknown encoding \"{label}\""))
}

fn normalize(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}');
    let mut text = match text.contains('\r') {
        true => text.replace("\r\n", "\n").replace('\r', "\n"),
        false => text.to_owned(),
    };
    // A document in a raw string starts with a line break, which XML forbids before a declaration.
    // The declaration has served by now, so it can give way to blanks that keep the line numbers.
    let start = text.len() - text.trim_ascii_start().len();
    if start > 0
        && text[start..].starts_with("<?xml ")
        && let Some(end) = text.find("?>").map(|end| end + 2)
    {
        let blanks = text[start..end].replace(|c| c != '\n', " ");
        text.replace_range(start..end, &blanks);
    }
    text
}
