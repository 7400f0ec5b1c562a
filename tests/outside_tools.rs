//! Archives and databases pass between kinx and the usual command-line tools.
//!
//! Install `zip`, `unzip` and `sqlite3`, then run `cargo test --test outside_tools -- --ignored`.

#![cfg(all(feature = "sqlite", feature = "zip"))]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

struct Folder(PathBuf);

impl Folder {
    fn new(name: &str) -> Folder {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("outside_tools").join(name);
        let _ = fs::remove_dir_all(&path);
        fs::create_dir_all(&path).unwrap();
        Folder(path)
    }

    /// A folder with `tree` in it: text, all bytes, an empty file and folder, a name beyond ASCII.
    fn with_tree(name: &str) -> Folder {
        let folder = Folder::new(name);
        let tree = folder.0.join("tree");
        fs::create_dir_all(tree.join("inner/empty")).unwrap();
        fs::write(tree.join("text.txt"), "a line of text\n".repeat(5000)).unwrap();
        fs::write(tree.join("inner/é表.bin"), Vec::from_iter(0..=255)).unwrap();
        fs::write(tree.join("nothing"), "").unwrap();
        folder
    }

    /// The output of a program, which must succeed.
    fn run(&self, program: &str, arguments: &[&str]) -> String {
        let mut command = Command::new(program);
        let output = command.args(arguments).current_dir(&self.0).output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {program}: {error}"));
        assert!(output.status.success(), "{program} {arguments:?}: {output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    fn kinx(&self, script: &str) -> String {
        fs::write(self.0.join("script.kx"), script).unwrap();
        self.run(env!("CARGO_BIN_EXE_kinx"), &["script.kx"])
    }
}

#[test]
#[ignore = "needs unzip"]
fn unzip_reads_our_archives() {
    for options in ["{}", "{ method: 'store' }", "{ method: 'bzip2' }", "{ password: 'pw' }"] {
        let folder = Folder::with_tree("unzip");
        folder.kinx(&format!("new Zip('a.zip', File.WRITE).addFile('tree', {options});"));
        folder.run("unzip", &["-P", "pw", "a.zip", "-d", "out"]);
        folder.run("diff", &["-r", "tree", "out/tree"]);
    }
}

#[test]
#[ignore = "needs zip and unzip"]
fn we_read_and_extend_the_archives_of_zip() {
    for option in ["-6", "-0", "-Zbzip2", "-Ppw", "-fz"] {
        let folder = Folder::with_tree("zip");
        folder.run("zip", &["-r", option, "a.zip", "tree"]);
        folder.kinx(
            "var zip = new Zip('a.zip', File.READ | File.APPEND).setPassword('pw');
            zip.each(&(entry) => entry.extractTo('out' / entry.filename));
            zip.addString('late.txt', { content: 'late' });",
        );
        folder.run("diff", &["-r", "tree", "out/tree"]);
        folder.run("unzip", &["-P", "pw", "-t", "a.zip"]);
        assert_eq!(folder.run("unzip", &["-P", "pw", "-p", "a.zip", "late.txt"]), "late");
    }
}

#[test]
#[ignore = "needs sqlite3"]
fn values_pass_to_and_from_sqlite3() {
    let folder = Folder::new("sqlite3");
    let row = "9223372036854775807,0.25,'é''s',X'00ff',NULL";
    let create = format!("CREATE TABLE t (i, r, s, b, n); INSERT INTO t VALUES ({row})");
    folder.run("sqlite3", &["a.db", &create]);
    let read = folder.kinx(
        "var db = new Database('a.db'), all = db.queryAll({ from: 't' });
        db.insert({ into: 't', column: all.columns, bind: all.values[0] });
        System.print(all.values);",
    );
    assert_eq!(read, r#"[[9223372036854775807, 0.25, "é's", <0x00, 0xff>, null]]"#);
    let same = format!("SELECT count(*) FROM t WHERE (i, r, s, b, n) IS ({row})");
    assert_eq!(folder.run("sqlite3", &["a.db", "PRAGMA integrity_check", &same]), "ok\n2\n");
}
