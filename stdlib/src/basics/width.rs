//! How many terminal cells a character takes, by Unicode's East Asian Width property.

/// The property's short name: `F`, `H`, `W`, `Na`, `A` or `N`.
pub fn east_asian_width_type(code_point: u32) -> &'static str {
    match east_asian_width::try_east_asian_width_type(code_point) {
        Ok("fullwidth") => "F",
        Ok("halfwidth") => "H",
        Ok("wide") => "W",
        Ok("narrow") => "Na",
        Ok("ambiguous") => "A",
        _ => "N",
    }
}

/// 2 for a full-width, wide or ambiguous character, else 1.
pub fn east_asian_width(code_point: u32) -> usize {
    let is_wide = code_point > 0x7f && matches!(east_asian_width_type(code_point), "F" | "W" | "A");
    1 + usize::from(is_wide)
}

/// The cells that `text` takes. A byte that is not UTF-8 takes one.
pub(super) fn cells(text: &[u8]) -> usize {
    if text.is_ascii() {
        return text.len();
    }
    let width = |text: &str| text.chars().map(|c| east_asian_width(c.into())).sum::<usize>();
    text.utf8_chunks().map(|chunk| width(chunk.valid()) + chunk.invalid().len()).sum()
}
