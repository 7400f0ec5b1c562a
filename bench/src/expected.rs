//! What a program must print.
//!
//! Output is compared through a digest read in pieces. The harness has to stay small, because a
//! child's peak memory starts at what it inherits.

use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::Path;

use anyhow::{Context, Result};

/// The length and 32-bit FNV-1a hash of a text, as a `.digest` file holds them.
#[derive(Debug, PartialEq)]
pub struct Expected(String);

impl Expected {
    /// Exactly one line holding `number`.
    pub fn number(number: u64) -> Expected {
        digest(format!("{number}\n").as_bytes()).expect("reading a slice cannot fail")
    }

    /// Reads a `.out` file, which holds the text, or a `.digest` file.
    pub fn load(path: &Path) -> Result<Expected> {
        if path.extension().is_some_and(|extension| extension == "digest") {
            fs::read_to_string(path).map(|text| Expected(text.trim().to_owned()))
        } else {
            File::open(path).and_then(digest)
        }
        .with_context(|| format!("cannot read {}", path.display()))
    }

    /// Describes the file `output` if it is not the expected text.
    pub fn mismatch(&self, output: &Path) -> io::Result<Option<String>> {
        let actual = digest(File::open(output)?)?;
        if actual == *self {
            return Ok(None);
        }
        Ok(Some(format!("printed {:?} ({})", opening(output)?, actual.0)))
    }
}

/// As much of the start of a file as fits in a message.
pub fn opening(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(400).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

fn digest(text: impl Read) -> io::Result<Expected> {
    let (mut length, mut hash) = (0_u64, 0x811c_9dc5_u32);
    for byte in BufReader::new(text).bytes() {
        hash = (hash ^ u32::from(byte?)).wrapping_mul(0x0100_0193);
        length += 1;
    }
    Ok(Expected(format!("{length} bytes, FNV-1a {hash:08x}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digest_is_standard_fnv() {
        assert_eq!(digest(&b"foobar"[..]).unwrap().0, "6 bytes, FNV-1a bf9cf968");
    }
}
