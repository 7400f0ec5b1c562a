//! A source file gives the same result however an editor saved it, and a character that only looks
//! right gets an error that names it.

use libtest_mimic::Trial;

use crate::runner::Script;

const CLEAN: &str = "#!/usr/bin/env kinx\n\
    var text = 'é\n' + %-{\nraw\n}; // a comment\n\
    System.println([text, text.length(), __LINE__]);\n";
const PRINTED: &str = "[\"é\\nraw\", 6, 6]";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn with_comment(bytes: &[u8]) -> Vec<u8> {
    let (before, after) = CLEAN.split_once("a comment").unwrap();
    [before.as_bytes(), bytes, after.as_bytes()].concat()
}

pub fn trials() -> impl Iterator<Item = Trial> {
    let windows = CLEAN.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    let saved: [(&str, Vec<u8>); _] = [
        ("clean.kx", CLEAN.into()),
        ("byte_order_mark.kx", format!("\u{feff}{CLEAN}").into()),
        ("crlf.kx", windows.clone().into()),
        ("cr.kx", CLEAN.replace('\n', "\r").into()),
        ("no_final_newline.kx", CLEAN.trim_end().into()),
        ("utf16_le.kx", utf16(&marked, u16::to_le_bytes)),
        ("utf16_be.kx", utf16(&marked, u16::to_be_bytes)),
        ("utf16_unmarked.kx", utf16(&windows, u16::to_le_bytes)),
        ("latin1_comment.kx", with_comment(b"d\xe9j\xe0 vu")),
        // The second byte of the last character is a backslash.
        ("shift_jis_comment.kx", with_comment(b"\x88\xea\x97\x97\x95\x5c")),
        ("my scripts/résumé (2).kx", CLEAN.into()),
    ];
    let mistaken = [
        ("curly_quotes.kx", "x = \u{201c}a\u{201d};", "Curly quote (U+201C) in place of \" or '"),
        ("no_break_space.kx", "x =\u{a0}1;", "No-break space (U+00A0) in place of a space"),
        ("full_width_space.kx", "x =\u{3000}1;", "Full-width space (U+3000) in place of a space"),
        ("unclosed_string.kx", "x = 'open;\n\n", "The string is not closed"),
        ("unclosed_comment.kx", "/* open\n\n", "The comment is not closed"),
    ];
    let saved = saved.map(|(name, source)| (name, Script::new(name, source).printing(PRINTED)));
    let mistaken = mistaken.map(|(name, code, message)| {
        let error = format!("Error: {message} near the <{name}>:3");
        (name, Script::new(name, format!("// exit: 1\n// expect error: {error}\n{code}")))
    });
    let scripts = saved.into_iter().chain(mistaken);
    scripts.map(|(name, script)| script.into_trial(format!("tests/saved_files/{name}")))
}
