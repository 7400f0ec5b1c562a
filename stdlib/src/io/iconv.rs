//! `Iconv`: converting text between encodings, by way of Unicode.
//!
//! `encoding_rs` has the tables of the legacy encodings, but follows the web's rules: it takes
//! "ASCII" and "ISO-8859-1" for Windows code pages, and writes neither UTF-16 nor UTF-32. Those
//! are handled here, so that a name means what it does to iconv(3).

use std::cell::Cell;

use encoding_rs::{DecoderResult, EncoderResult, Encoding};
use kinx_runtime::{Bytes, ClassBuilder, Host, Hosted, Obj, Result, Str, This, Value, Vm};

use super::arguments::{is_switched_on, option};
use crate::class::Class;

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Characters that JIS and Microsoft map to the same code, with Microsoft's, which the tables have.
const JIS_TWINS: [(char, char); 6] =
    [('〜', '～'), ('‖', '∥'), ('—', '―'), ('¢', '￠'), ('£', '￡'), ('¬', '￢')];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    Little,
    Big,
    /// A byte-order mark tells. Without one, and for writing, it is little-endian.
    Marked,
}

enum Charset {
    /// UTF-16 or UTF-32, by the size of a unit in bytes.
    Wide(usize, Order),
    /// The character of each byte.
    Narrow(Vec<Option<char>>),
    Tabled(&'static Encoding),
}

impl Charset {
    fn named(name: &str) -> Option<Charset> {
        let name = name.trim().to_ascii_lowercase();
        let plain = name.replace(['-', '_'], "");
        for (prefix, size) in [("utf16", 2), ("ucs2", 2), ("utf32", 4), ("ucs4", 4)] {
            match plain.strip_prefix(prefix) {
                Some("") => return Some(Charset::Wide(size, Order::Marked)),
                Some("le") => return Some(Charset::Wide(size, Order::Little)),
                Some("be") => return Some(Charset::Wide(size, Order::Big)),
                _ => {}
            }
        }
        let label = match &*plain {
            "ascii" | "usascii" | "ansix3.41968" => {
                return Some(Charset::Narrow((0..0x80).map(char::from_u32).collect()));
            }
            "cp932" | "shiftjis" | "sjiswin" => "shift_jis",
            "eucjp" | "eucjpms" | "cp51932" => "euc-jp",
            "iso2022jp" => "iso-2022-jp",
            "cp936" | "euccn" => "gbk",
            "cp949" | "euckr" | "uhc" => "euc-kr",
            "cp950" => "big5",
            "cp874" => "windows-874",
            "macroman" => "macintosh",
            _ => &name,
        };
        let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        let encoding = find(label).or_else(|| find(&plain))?;
        if encoding.output_encoding() != encoding {
            let order = if encoding == encoding_rs::UTF_16BE { Order::Big } else { Order::Little };
            return Some(Charset::Wide(2, order));
        }
        let is_iso =
            ["iso", "l", "tis", "csiso", "cp819"].iter().any(|start| plain.starts_with(start));
        if !is_iso || !encoding.name().starts_with("windows") {
            return Some(Charset::Tabled(encoding));
        }
        // The code page is the ISO set with characters in place of the control codes below 0xa0.
        let character = |byte: u8| match byte {
            ..0xa0 => Some(char::from(byte)),
            _ => encoding
                .decode_without_bom_handling_and_without_replacement(&[byte])?
                .chars()
                .next(),
        };
        Some(Charset::Narrow((0..=u8::MAX).map(character).collect()))
    }

    /// The text, or the offset of the first bytes that are none.
    fn decode(&self, bytes: &[u8]) -> Result<String, usize> {
        match *self {
            Charset::Wide(size, order) => decode_wide(bytes, size, order),
            Charset::Narrow(ref table) => {
                let decode =
                    |(at, &byte)| table.get(usize::from(byte)).copied().flatten().ok_or(at);
                bytes.iter().enumerate().map(decode).collect()
            }
            Charset::Tabled(encoding) => {
                let mut decoder = encoding.new_decoder_without_bom_handling();
                let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
                let mut text = String::with_capacity(room.unwrap_or(0));
                match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
                    (DecoderResult::InputEmpty, _) => Ok(text),
                    (DecoderResult::Malformed(len, after), read) => {
                        Err(read.saturating_sub(usize::from(len) + usize::from(after)))
                    }
                    (DecoderResult::OutputFull, read) => Err(read),
                }
            }
        }
    }

    /// The bytes, or the first character that has none.
    fn encode(&self, text: &str) -> Result<Vec<u8>, char> {
        match *self {
            Charset::Wide(size, order) => Ok(encode_wide(text, size, order)),
            Charset::Narrow(ref table) => {
                let find = |c| table.iter().position(|&known| known == Some(c)).ok_or(c);
                text.chars()
                    .map(|c| if c.is_ascii() { Ok(c as u8) } else { Ok(find(c)? as u8) })
                    .collect()
            }
            Charset::Tabled(encoding) => encode_tabled(text, encoding),
        }
    }
}

fn decode_wide(bytes: &[u8], size: usize, order: Order) -> Result<String, usize> {
    let unit = |at: usize, order| {
        let bytes = bytes.get(at..at + size)?.iter();
        let shift_in = |unit, &byte| unit << 8 | u32::from(byte);
        Some(if order == Order::Big { bytes.fold(0, shift_in) } else { bytes.rfold(0, shift_in) })
    };
    let is_marked = |order| unit(0, order) == Some(BYTE_ORDER_MARK.into());
    let (order, mut at) = match order {
        Order::Marked if is_marked(Order::Big) => (Order::Big, size),
        Order::Marked if is_marked(Order::Little) => (Order::Little, size),
        _ => (order, 0),
    };
    let mut text = String::with_capacity(bytes.len() / size);
    while at < bytes.len() {
        let (code, len) = match (unit(at, order).ok_or(at)?, unit(at + size, order)) {
            (high @ 0xd800..0xdc00, Some(low @ 0xdc00..0xe000)) if size == 2 => {
                (0x10000 + ((high - 0xd800) << 10) + (low - 0xdc00), 4)
            }
            (code, _) => (code, size),
        };
        text.push(char::from_u32(code).ok_or(at)?);
        at += len;
    }
    Ok(text)
}

fn encode_wide(text: &str, size: usize, order: Order) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(text.len() * size);
    let mut push = |unit: u32| match order {
        Order::Big => bytes.extend_from_slice(&unit.to_be_bytes()[4 - size..]),
        _ => bytes.extend_from_slice(&unit.to_le_bytes()[..size]),
    };
    if order == Order::Marked && !text.is_empty() {
        push(BYTE_ORDER_MARK.into());
    }
    match size {
        2 => text.encode_utf16().map(u32::from).for_each(push),
        _ => text.chars().map(u32::from).for_each(push),
    }
    bytes
}

fn encode_tabled(text: &str, encoding: &'static Encoding) -> Result<Vec<u8>, char> {
    let is_japanese =
        [encoding_rs::SHIFT_JIS, encoding_rs::EUC_JP, encoding_rs::ISO_2022_JP].contains(&encoding);
    let twin =
        |c| JIS_TWINS.iter().find(|pair| is_japanese && pair.0 == c).map_or(c, |pair| pair.1);
    let text: String = text.chars().map(twin).collect();
    let (mut encoder, mut bytes, mut rest) = (encoding.new_encoder(), Vec::new(), &*text);
    loop {
        bytes.reserve(rest.len() + 16);
        match encoder.encode_from_utf8_to_vec_without_replacement(rest, &mut bytes, true) {
            (EncoderResult::InputEmpty, _) => return Ok(bytes),
            (EncoderResult::Unmappable(character), _) => return Err(character),
            (EncoderResult::OutputFull, read) => rest = &rest[read..],
        }
    }
}

struct Side {
    name: String,
    charset: Charset,
}

impl Side {
    fn new(vm: &mut Vm, name: Option<Str>) -> Result<Side> {
        let name = name.ok_or_else(|| vm.throw_system("An Iconv needs both `to` and `from`"))?;
        let name = name.to_string_lossy();
        match Charset::named(&name) {
            Some(charset) => Ok(Side { name, charset }),
            None => Err(vm.throw_system(format!("Iconv knows no encoding named {name:?}"))),
        }
    }
}

struct Converter {
    to: Side,
    from: Side,
    gives_binary: Cell<bool>,
}

impl Host for Converter {}

impl Class for Converter {
    const NAME: &'static str = "Iconv";

    fn define(class: &mut ClassBuilder<'_>) {
        class.method("convert", convert).method("binmode", binmode);
    }
}

/// `converter.binmode([on])`
fn binmode(vm: &mut Vm, this: This<Obj>, converter: This<Hosted<Converter>>, on: Value) -> Obj {
    converter.0.gives_binary.set(is_switched_on(vm, on));
    this.0
}

/// `converter.convert(data)`
fn convert(vm: &mut Vm, This(converter): This<Hosted<Converter>>, data: Bytes) -> Result<Value> {
    let Converter { to, from, gives_binary } = &*converter;
    let text = from.charset.decode(&data).map_err(|offset| {
        vm.throw_system(format!("The bytes at offset {offset} are not valid {}", from.name))
    })?;
    let bytes = to.charset.encode(&text).map_err(|character| {
        let code = u32::from(character);
        vm.throw_system(format!("{} has no {character:?} (U+{code:04X})", to.name))
    })?;
    if gives_binary.get() {
        vm.binary(&bytes).map(Value::from)
    } else if bytes.contains(&0) {
        Err(vm.throw_system("The result holds a zero byte, which no string can: use binmode()"))
    } else {
        vm.string(bytes).map(Value::from)
    }
}

/// `new Iconv(to, from)` and `new Iconv({to, from})`
fn create(vm: &mut Vm, first: Value, second: Option<Str>) -> Result<Obj> {
    let (to, from) = match first.as_object() {
        None => (first.as_string(), second),
        options => (option(vm, options, "to")?, option(vm, options, "from")?),
    };
    let (to, from) = (Side::new(vm, to)?, Side::new(vm, from)?);
    Ok(Converter { to, from, gives_binary: Cell::new(false) }.instance(vm, &[]))
}

pub fn table(vm: &mut Vm) -> Result<Value> {
    Converter::table(vm).function("create", create).finish()
}
