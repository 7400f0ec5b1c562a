//! Files as people save them, `#line`, and `using`.

use std::fs;
use std::path::Path;

use insta::assert_snapshot;
use kinx_frontend::Options;
use kinx_frontend::tree::Tracing;

use crate::literals::string;
use crate::outline::outline;
use crate::{OPTIONS, errors, program, table};

#[test]
fn every_encoding_gives_the_same_program() {
    let clean = "#!/usr/bin/env kinx\nx = ['é\n', %-{\nraw\n}, __LINE__]; // end";
    let windows = clean.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let variants: [Vec<u8>; 6] = [
        windows.clone().into(),
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        [clean.as_bytes(), b"\xe9\x83\x5c\n/* \xff */"].concat(),
    ];
    for variant in variants {
        assert_eq!(outline(&program(variant)), outline(&program(clean)));
    }
    assert_eq!(string(b"'caf\xe9'"), b"caf\xe9");
}

#[test]
fn errors_name_the_cause() {
    assert_snapshot!(table(
        "x = \u{201c}a\u{201d};
        x =\u{a0}1;
        x =\u{3000}1;
        café = 1;
        x = 'open;
        x = \"%{1
        x = /open;
        x = 1; /* open",
        |line| errors(line)
    ));
    assert!(errors(b"\n\xe9;").ends_with("0xE9 outside a string or comment near the <t.kx>:2\n"));
    assert!(errors("\n'a\n\nb").ends_with("not closed near the <t.kx>:2\n"));
}

#[test]
fn line_directives_number_the_next_line() {
    let source = "a;\n#line 40 \"u.kx\"\n\nb;\n#line 7\nc;\n#line up\nd;\n__END__\n'";
    let places: Vec<_> = errors(source).lines().map(|line| line[40..].to_owned()).collect();
    assert_eq!(places, ["t.kx>:1", "u.kx>:41", "u.kx>:7", "u.kx>:9"]);
}

#[test]
fn library_code_is_hidden_and_sees_primitives() {
    let tracing = |program: kinx_frontend::tree::Program| -> Vec<_> {
        program.functions.values().map(|function| function.tracing).collect()
    };
    let user = program("using shapes.Round; using? absent; function f() { area(1); }");
    assert_eq!(tracing(user), [Tracing::Named, Tracing::Hidden, Tracing::Named]);
    let options = Options { is_library: true, ..OPTIONS };
    let library = kinx_frontend::compile("l.kx", b"x = &() => __primitive;", &options).unwrap();
    assert_eq!(tracing(library.program), [Tracing::Hidden; 2]);
    assert!(errors("using Loop;").contains("(Loop) is used inside itself near the <Loop.kx>:1"));
}

#[test]
fn using_pastes_files_from_beside_the_script() {
    let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join("using files é");
    fs::create_dir_all(root.join("parts")).unwrap();
    for (name, text) in [
        ("parts/one.kx", "var one;\r\nusing two;"),
        ("parts/two.kx", "\u{feff}\nunknown;"),
        ("ping.kx", "using pong;"),
        ("pong.kx", "using ping;"),
    ] {
        fs::write(root.join(name), text).unwrap();
    }
    let errors = |source: &str| {
        let main = root.join("main.kx");
        let result = kinx_frontend::compile(main.to_str().unwrap(), source.as_bytes(), &OPTIONS);
        result.unwrap_err().to_string().replace(root.to_str().unwrap(), "")
    };
    assert_eq!(
        errors("{ using parts.one; one; }\none;"),
        "Error: Symbol(unknown) is not found near the </parts/two.kx>:2\n\
         Error: Symbol(one) is not found near the </main.kx>:2\n"
    );
    assert_eq!(
        errors("using ping;"),
        "Error: Library file(ping) is used inside itself near the </pong.kx>:1\n"
    );
}
