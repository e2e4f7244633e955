//! Imports and encodings, on a real disk.

use std::fs;

use ak_lang::{Checked, FileSystem, Start, check};
use tempfile::TempDir;

use crate::support::{Boxes, outcome};

struct Folder(TempDir);

impl Folder {
    fn with<T: AsRef<[u8]>>(files: &[(&str, T)]) -> Self {
        let folder = TempDir::new().unwrap();
        for (name, bytes) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        }
        Self(folder)
    }

    fn check(&self) -> Checked {
        check(
            &self.0.path().join("app.ak"),
            &FileSystem,
            &Boxes,
            &Start::default(),
        )
    }

    fn outcome(&self) -> String {
        outcome(&self.check()).replace(&format!("{}/", self.0.path().display()), "")
    }
}

fn transcript(files: &[(&str, &str)]) -> String {
    let texts = files
        .iter()
        .map(|(name, text)| format!("# {name}\n{text}\n\n"));
    format!(
        "{}======\n{}",
        texts.collect::<String>(),
        Folder::with(files).outcome()
    )
}

#[test]
fn diamond_and_cyclic_imports_load_each_file_once() {
    let files = [
        (
            "app.ak",
            r#"import "lib/left.ak" import "./right.ak" net main (_1|_1) connect left .. right .. base end"#,
        ),
        (
            "lib/left.ak",
            r#"import "../base.ak" net left (_1|_1) connect base end"#,
        ),
        (
            "right.ak",
            r#"import "base.ak" net right (_1|_1) connect base end"#,
        ),
        (
            "base.ak",
            r#"import "lib/../app.ak" import "base.ak" net base (_1|_1) connect inc end"#,
        ),
    ];
    assert_eq!(
        Folder::with(&files).check().sources.paths().count(),
        files.len()
    );
    snapshot!(transcript(&files));
}

#[test]
fn nearest_file_wins_and_a_tie_is_an_error() {
    snapshot!(transcript(&[
        (
            "app.ak",
            "import \"a.ak\" import \"b.ak\"\nnet main (_1|_1) connect step end"
        ),
        (
            "a.ak",
            "net step (_1|_1) connect inc end\nnet main (_1|_1) connect step end"
        ),
        ("b.ak", "net step (_1|_1) connect add end"),
    ]));
}

#[test]
fn imported_file_does_not_see_its_importer() {
    snapshot!(transcript(&[
        (
            "app.ak",
            "import \"a.ak\"\nnet main (_1|_1) connect inc end"
        ),
        ("a.ak", "net step (_1|_1) connect main end"),
    ]));
}

#[test]
fn failed_imports_explain_themselves_and_excuse_unknown_names() {
    let imports = "import \"gone.ak\"\nimport \"lib\"\nimport \"/abs.ak\"\nimport \"\"\n";
    let app = format!("{imports}net main (a | b) connect <a|unknown|b> end");
    snapshot!(transcript(&[("app.ak", &app), ("lib/a.ak", "")]));
}

#[cfg(unix)]
#[test]
fn only_a_regular_file_can_be_imported() {
    let folder = Folder::with(&[("app.ak", "import \"socket.ak\"")]);
    let _socket =
        std::os::unix::net::UnixListener::bind(folder.0.path().join("socket.ak")).unwrap();
    snapshot!(folder.outcome());
}

#[test]
fn missing_program_is_one_sentence() {
    let outcome = Folder::with(&[("other.ak", "")]).outcome();
    assert_eq!(
        outcome,
        "error: cannot read `app.ak`: there is no such file\n"
    );
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn byte_order_marks_and_line_breaks_change_nothing() {
    for wiring in [
        "<a|inc[s=\"é😀\"] .. inc|b>",
        "<a|inc[s=\"é😀\"] .. rnage|b>",
        "<a|inc ..",
    ] {
        let text = format!("# Zoë\nnet main (a | b)\nconnect {wiring}\nend\n");
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let expected = Folder::with(&[("app.ak", &text)]).outcome();
        for bytes in [
            text.trim_end().into(),
            text.replace('\n', "\r").into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            marked.into(),
        ] {
            assert_eq!(Folder::with(&[("app.ak", bytes)]).outcome(), expected);
        }
    }
}

#[test]
fn undecodable_files_name_the_cause() {
    let files = [
        b"net main\n# Wroc\xb3aw\n".to_vec(),
        b"\xff\xfen\0e".to_vec(),
        b"\xff\xfe\0\0n\0\0\0".to_vec(),
        b"\0asm\x0d\0\x01\0".to_vec(),
        vec![b' '; ak_lang::limits::FILE_BYTES + 1],
    ];
    snapshot!(
        files
            .map(|bytes| Folder::with(&[("app.ak", bytes)]).outcome())
            .concat()
    );
}

#[test]
fn chain_of_imports_stops_at_the_limit() {
    let names: Vec<_> = (0..ak_lang::limits::FILES)
        .map(|index| format!("{index}.ak"))
        .collect();
    let importers = std::iter::once("app.ak").chain(names.iter().map(String::as_str));
    let imports = names
        .iter()
        .map(|name| format!("import \"{name}\""))
        .chain([String::new()]);
    snapshot!(Folder::with(&importers.zip(imports).collect::<Vec<_>>()).outcome());
}

#[test]
fn fixed_point_and_morphism_may_be_imported() {
    snapshot!(transcript(&[
        (
            "app.ak",
            r#"import "lib.ak" net main (x | x) connect (until .. <go|inc|x>)* end"#,
        ),
        (
            "lib.ak",
            r#"import "far.ak" morph (near) { range / inc / U'add }
synch until (x | x, go) { start: on x.?done send this => x; on x.else send this => go; }"#,
        ),
        ("far.ak", "morph (far) { range / inc / S'concat }"),
    ]));
}

#[test]
fn morphisms_that_are_equally_near_are_ambiguous() {
    snapshot!(transcript(&[
        (
            "app.ak",
            r#"import "a.ak" import "b.ak" net main (_1 | _1) connect inc end"#,
        ),
        ("a.ak", "morph (n) { range / inc / U'add }"),
        ("b.ak", "morph (n) { range / inc / S'concat }"),
    ]));
}
