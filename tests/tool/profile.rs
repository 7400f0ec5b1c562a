//! `--profile`. The script runs by the clock, so that it is sampled however fast it is.

use crate::launch::{Folder, assert_has};

const BUSY: &str = "function churn() {
    var timer = new SystemTimer(), kept = [];
    for (var i = 0; timer.elapsed() < 0.3 || i < 500000; ++i) kept[i % 99] = [i];
}
function outer() { churn(); }
outer();
System.println('done');";

#[test]
fn the_tables_name_functions_lines_and_the_collector() {
    for mode in ["--jit=off", "--jit=auto"] {
        let run = Folder::with(&[("busy.kx", BUSY)]).run(&[mode, "--profile", "busy.kx"]);
        assert_eq!((run.status, &*run.out), (Some(0), "done\n"));
        for row in ["churn (busy.kx)", "busy.kx:3 (churn)", "busy.kx:5 (outer)", "(collector)"] {
            assert_has(&run.err, row);
        }
    }
}

#[test]
fn the_flame_graph_keeps_names_as_text() {
    let folder = Folder::with(&[("<a&b>.kx", BUSY)]);
    assert_eq!(folder.run(&["--profile=flame.svg", "<a&b>.kx"]).err, "");
    let svg = folder.read("flame.svg");
    assert!(svg.starts_with("<svg ") && svg.ends_with("</svg>\n"));
    assert_has(&svg, "<title>churn (&lt;a&amp;b&gt;.kx): ");
    assert!(!svg.contains("<main-block>"));
}
