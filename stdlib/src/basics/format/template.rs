//! Templates, cut into text and conversions. Recent ones are remembered, since loops repeat them.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::ops::Range;

use kinx_runtime::short::put;
use kinx_runtime::{Result, Value, Vm};
use rustc_hash::FxBuildHasher;

use super::Conversion;

const REMEMBERED: usize = 32;
const MAX_REMEMBERED_LEN: usize = 1 << 10;

#[derive(Default)]
struct Template {
    source: Vec<u8>,
    /// Text of the source, and the conversion that follows it.
    pieces: Vec<(Range<usize>, Option<Conversion>)>,
}

/// Each template has one place here, by its hash.
#[derive(Default)]
struct Recent([Cell<Option<Box<Template>>>; REMEMBERED]);

impl Template {
    /// A `%` that starts no conversion stays as it is.
    fn parse(&mut self, source: &[u8]) {
        source.clone_into(&mut self.source);
        self.pieces.clear();
        let mut start = 0;
        while let Some(len) = memchr::memchr(b'%', &source[start..]) {
            let (percent, after) = (start + len, &source[start + len + 1..]);
            let (piece, rest) = match Conversion::parse(after) {
                Some((conversion, rest)) => ((start..percent, Some(conversion)), rest),
                None => ((start..percent + 1, None), after.strip_prefix(b"%").unwrap_or(after)),
            };
            self.pieces.push(piece);
            start = source.len() - rest.len();
        }
        self.pieces.extend((start < source.len()).then_some((start..source.len(), None)));
    }

    fn write(&self, vm: &mut Vm, out: &mut Vec<u8>, values: &[Value]) -> Result<()> {
        let mut in_order = values.iter();
        for (text, conversion) in &self.pieces {
            match &self.source[text.clone()] {
                [] => {}
                &[byte] => out.push(byte),
                text => put(out, text),
            }
            let Some(conversion) = conversion else { continue };
            let value = match conversion.position {
                Some(position) => values.get(position.wrapping_sub(1)),
                None => in_order.next(),
            };
            value.map_or(Ok(()), |&value| conversion.write(vm, out, value))?;
        }
        Ok(())
    }
}

/// Appends `source` with its conversions filled from `values`.
pub fn format_values(
    vm: &mut Vm,
    out: &mut Vec<u8>,
    source: &[u8],
    values: &[Value],
) -> Result<()> {
    let recent = vm.state::<Recent>();
    let place = &recent.0[FxBuildHasher.hash_one(source) as usize % REMEMBERED];
    let mut template = place.take().unwrap_or_default();
    if template.source != source {
        template.parse(source);
    }
    let written = template.write(vm, out, values);
    place.set(Some(template).filter(|_| source.len() <= MAX_REMEMBERED_LEN));
    written
}
