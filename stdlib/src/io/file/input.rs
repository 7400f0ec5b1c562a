//! The bytes that have been read ahead from a file, and how they become text.
//!
//! A file that is read as text from its first byte may start with a byte-order mark. The mark is
//! dropped, and after one for UTF-16 everything that arrives is turned into UTF-8.

use std::io::{self, ErrorKind};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

#[derive(Default)]
pub struct Input {
    bytes: Vec<u8>,
    /// Where the unread bytes start.
    start: usize,
    /// How many of the unread bytes are known to hold no line end.
    searched: usize,
    /// A read has asked for more than the file has.
    pub is_at_end: bool,
    /// It is too late for a byte-order mark.
    is_started: bool,
    utf16: Option<Decoder>,
}

impl Input {
    pub fn unread(&self) -> &[u8] {
        &self.bytes[self.start..]
    }

    /// Takes up to `count` bytes.
    pub fn take(&mut self, count: usize) -> &[u8] {
        let start = self.start;
        self.start += count.min(self.unread().len());
        (self.searched, self.is_started) = (0, true);
        &self.bytes[start..self.start]
    }

    /// Takes a line without its `terminator`, if the whole of it is here.
    pub fn take_line(&mut self, terminator: u8) -> Option<&[u8]> {
        match memchr::memchr(terminator, &self.unread()[self.searched..]) {
            Some(index) => {
                let len = self.searched + index;
                Some(&self.take(len + 1)[..len])
            }
            None if self.is_at_end => Some(self.take(usize::MAX)),
            None => {
                self.searched = self.unread().len();
                None
            }
        }
    }

    /// Adds what one call of `read` gives, which is at most `size` bytes.
    pub fn fill(
        &mut self,
        size: usize,
        read: impl FnOnce(&mut [u8]) -> io::Result<usize>,
    ) -> io::Result<()> {
        self.bytes.drain(..std::mem::take(&mut self.start));
        let len = self.bytes.len();
        self.bytes.try_reserve(size)?;
        self.bytes.resize(len + size, 0);
        let outcome = read(&mut self.bytes[len..]);
        self.bytes.truncate(len + outcome.as_ref().unwrap_or(&0));
        self.is_at_end = outcome? == 0;
        self.decode_from(len)
    }

    /// Whether more bytes must come before [`Input::start_text`] can tell a mark from text.
    pub fn may_be_inside_mark(&self) -> bool {
        let is_inside =
            |mark: &[u8]| self.bytes.len() < mark.len() && mark.starts_with(&self.bytes);
        !self.is_started
            && !self.is_at_end
            && [&b"\xef\xbb\xbf"[..], b"\xff\xfe", b"\xfe\xff"].into_iter().any(is_inside)
    }

    /// Acts on a byte-order mark, if nothing has been taken yet.
    pub fn start_text(&mut self) -> io::Result<()> {
        if std::mem::replace(&mut self.is_started, true) {
            return Ok(());
        }
        let Some((encoding, len)) = Encoding::for_bom(&self.bytes) else { return Ok(()) };
        self.start = len;
        self.utf16 = (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling());
        self.decode_from(len)
    }

    fn decode_from(&mut self, start: usize) -> io::Result<()> {
        let Some(decoder) = &mut self.utf16 else { return Ok(()) };
        let raw = self.bytes.split_off(start);
        let room = decoder.max_utf8_buffer_length_without_replacement(raw.len());
        self.bytes.resize(start + room.ok_or(ErrorKind::OutOfMemory)?, 0);
        let target = &mut self.bytes[start..];
        let (outcome, _, written) =
            decoder.decode_to_utf8_without_replacement(&raw, target, self.is_at_end);
        self.bytes.truncate(start + written);
        if self.is_at_end {
            self.utf16 = None;
        }
        match outcome {
            DecoderResult::InputEmpty => Ok(()),
            _ => Err(io::Error::other("it has the byte-order mark of UTF-16, but is not UTF-16")),
        }
    }
}

/// `bytes` without carriage returns. It fails on a zero byte, which no string can hold.
pub fn as_text(bytes: &[u8]) -> io::Result<std::borrow::Cow<'_, [u8]>> {
    let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
    if memchr::memchr2(b'\r', 0, bytes).is_none() {
        return Ok(bytes.into());
    }
    if bytes.contains(&0) {
        return Err(io::Error::other(
            "it holds a zero byte, so it is binary data, UTF-32, or UTF-16 without a byte-order \
             mark; load it with File.BINARY, and convert text with Iconv",
        ));
    }
    Ok(bytes.iter().copied().filter(|&byte| byte != b'\r').collect())
}
