//! What a pattern must know of a string's encoding, found once and not at each match.
//!
//! The matcher needs valid UTF-8, so it searches a copy of any other string in which each stray
//! byte is 0. No string holds a real 0, offsets stay the same, and `.` or `[^,]` takes such a byte
//! as one character.

use kinx_runtime::Str;

/// Valid UTF-8 to search.
#[derive(Clone, Copy)]
pub struct Haystack<'a> {
    pub bytes: &'a [u8],
    pub is_ascii: bool,
}

enum Encoding {
    Ascii,
    Utf8,
    Repaired(Vec<u8>),
}

/// The encoding of one string, and so of every slice that shares its bytes.
pub struct Survey {
    text: Str,
    encoding: Encoding,
}

pub fn is_boundary(bytes: &[u8], at: usize) -> bool {
    bytes.get(at).is_none_or(|byte| byte & 0xc0 != 0x80)
}

impl Survey {
    pub fn of(text: Str) -> Survey {
        let encoding = if text.is_ascii() {
            Encoding::Ascii
        } else if std::str::from_utf8(&text).is_ok() {
            Encoding::Utf8
        } else {
            let mut repaired = Vec::with_capacity(text.len());
            for chunk in text.utf8_chunks() {
                repaired.extend_from_slice(chunk.valid().as_bytes());
                repaired.resize(repaired.len() + chunk.invalid().len(), 0);
            }
            Encoding::Repaired(repaired)
        };
        Survey { text, encoding }
    }

    pub fn text(&self) -> Str {
        self.text
    }

    pub fn external_size(&self) -> usize {
        if let Encoding::Repaired(bytes) = &self.encoding { bytes.len() } else { 0 }
    }

    fn valid_bytes(&self) -> &[u8] {
        if let Encoding::Repaired(bytes) = &self.encoding { bytes } else { &self.text }
    }

    /// Where `part` starts in the surveyed string; beyond its end if it lies elsewhere.
    fn offset_of(&self, part: Str) -> usize {
        part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr())
    }

    /// Whether `part` is whole characters of the surveyed string, in the same memory.
    pub fn covers(&self, part: Str) -> bool {
        let (bytes, start) = (self.valid_bytes(), self.offset_of(part));
        let end = start.saturating_add(part.len());
        end <= bytes.len() && is_boundary(bytes, start) && is_boundary(bytes, end)
    }

    /// What to search for `part`, which the survey covers.
    pub fn haystack(&self, part: Str) -> Haystack<'_> {
        let bytes = &self.valid_bytes()[self.offset_of(part)..][..part.len()];
        Haystack { bytes, is_ascii: matches!(self.encoding, Encoding::Ascii) }
    }
}
