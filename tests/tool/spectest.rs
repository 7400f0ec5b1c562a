//! `--exec:spectest`.

use crate::launch::{Folder, assert_has};

fn page(examples: &[(&str, &str, &str)]) -> String {
    let mut text = String::from("# Sums\n[back](../README.md)\n## Examples\n");
    for (number, (heading, code, result)) in examples.iter().enumerate() {
        text += &format!("### Example {number}. Case {number}\n#### {heading}\n```\n{code}\n```\n");
        text += &format!("#### Result\n```\n{result}\n```\n");
    }
    text
}

#[test]
fn linked_pages_are_tested_and_nothing_is_left_changed() {
    let good = page(&[
        ("Code", "# Examples\nSystem.println(1 + 1);", "2"),
        ("Code [args -> a b]", "System.println($$[2]);", "b"),
        ("Code (sh)", "echo shell", "shell"),
    ]);
    let folder = Folder::with(&[
        (".spectest", r#"{ "root": "docs", "ignoreFiles": ["docs/../docs/sub/bad.md"], }"#),
        ("all.json", r#"{ "root": "docs" }"#),
        ("docs/README.md", "# Top\n[a](sub/good.md), [b](sub/bad.md#x) and [c](gone.md)"),
        ("docs/sub/good.md", &good.replace('\n', "\r\n")),
        ("docs/sub/bad.md", &page(&[("Code", "System.println(1 + 1);", "3")])),
        ("test.kx", "mine"),
    ]);
    let counts = |out: &str| {
        let lines = out.lines().rev().take(3);
        Vec::from_iter(lines.map(|line| line.split_whitespace().collect::<String>()))
    };
    let run = folder.run(&["--exec:spectest", "-v"]);
    assert_eq!(counts(&run.out), ["Warning:1", "Failed:0", "Successful:3"]);
    assert_eq!(run.status, Some(0));

    let run = folder.run(&["--exec:spectest", "all.json"]);
    assert_eq!(counts(&run.out), ["Warning:1", "Failed:1", "Successful:3"]);
    assert_eq!(run.status, Some(1));
    assert_eq!(folder.read("test.kx"), "mine");
    assert!(!folder.path("_test.kx").exists());
}

#[test]
fn wrong_rules_are_explained() {
    for (rules, problem) in [
        ("{", ".spectest: "),
        (r#"{ "root": 1 }"#, "root: expected a string"),
        (r#"{ "linkPattern": "(" }"#, "linkPattern: "),
        ("{}", "no page to start from"),
    ] {
        let run = Folder::with(&[(".spectest", rules)]).run(&["--exec:spectest"]);
        assert_eq!(run.status, Some(1));
        assert_has(&run.err, problem);
    }
}
