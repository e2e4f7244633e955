//! From `ak-host new` to a run, in an empty folder.

use std::fs;
use std::os::unix::fs::MetadataExt;

use ak_tests::paths;

use crate::support::{Desk, outcome, passes, turn_to_build};

pub fn three_commands_give_a_running_box(language: &str) {
    let _turn = turn_to_build(language);
    let desk = Desk::new();
    // A cache of its own shows what `build` leaves in it.
    let host = |arguments: &str| {
        let mut command = desk.host(arguments);
        command.env("AK_CACHE_DIR", desk.path("cache"));
        command
    };
    let build = || {
        let mut build = host("build hello --target-dir");
        passes(build.arg(paths::source("target/guests")))
    };
    let compiled = || fs::read_dir(desk.path("cache/compiled")).unwrap().count();
    let inode = || {
        fs::metadata(desk.path("hello/boxes/hello.wasm"))
            .unwrap()
            .ino()
    };

    passes(&mut host(&format!("new hello --lang {language}")));
    let news = build();
    assert!(news.contains("built hello/boxes/hello.wasm: "), "{news}");
    let (after_build, first) = (compiled(), inode());
    let printed = passes(&mut host(
        "run hello/app.ak --boxes hello/boxes --in hello/input.jsonl",
    ));
    assert_eq!(printed, desk.read("hello/expected.jsonl"));
    assert_eq!(
        compiled(),
        after_build,
        "the run found the code that `build` compiled"
    );

    desk.write("hello/input.jsonl", r#"{"text": "no source"}"#);
    let news = build();
    assert!(
        news.ends_with("hello/boxes/hello.wasm is up to date\n"),
        "{news}"
    );
    assert!(
        !news.contains("building") && !news.contains("ompiling"),
        "{news}"
    );
    assert_eq!(inode(), first);

    let test = || outcome(&mut host("test hello --boxes hello/boxes"));
    let (code, printed) = test();
    assert!(code == Some(1) && printed.contains("SOURCE"), "{printed}");
    desk.write(
        "hello/expected.jsonl",
        "{\"word\":\"NO\"}\n{\"word\":\"SOURCE\"}\n",
    );
    let (code, printed) = test();
    assert_eq!(code, Some(0), "{printed}");
    // Cargo would start afresh in the folder's own `target`.
    if language != "rust" {
        fs::remove_dir_all(desk.path("hello/boxes")).unwrap();
        passes(&mut host("test hello"));
    }
}

#[test]
fn a_box_can_use_a_package_from_crates_io() {
    let _turn = turn_to_build("rust");
    let desk = Desk::new();
    passes(&mut desk.host("new cased --lang rust"));
    let manifest = desk.read("cased/Cargo.toml");
    let source = desk.read("cased/src/lib.rs");
    let with_heck = manifest.replace("[dependencies]", "[dependencies]\nheck = \"0.5\"");
    let titled = source.replace("word.to_uppercase()", "heck::AsTitleCase(word).to_string()");
    desk.write("cased/Cargo.toml", with_heck)
        .write("cased/src/lib.rs", titled);
    passes(
        desk.host("build cased --target-dir")
            .arg(paths::source("target/guests")),
    );
    desk.write("in.jsonl", r#"{"text": "two_words"}"#);
    let printed = passes(&mut desk.host("run cased/app.ak --in in.jsonl"));
    assert_eq!(printed, "{\"word\":\"Two Words\"}\n");
}

#[test]
fn a_folder_with_nothing_to_build_says_what_was_looked_for() {
    let desk = Desk::new();
    desk.write("scripts/tool.py", "print(1)");
    let (code, printed) = outcome(&mut desk.host("build scripts"));
    assert_eq!(code, Some(2));
    assert!(
        printed.contains("scripts has no boxes to build"),
        "{printed}"
    );
    let (code, printed) = outcome(&mut desk.host("build missing"));
    assert_eq!(code, Some(2));
    assert!(printed.contains("cannot read missing"), "{printed}");
}

#[test]
fn a_toolchain_that_cannot_be_installed_is_left_to_one_command() {
    for (language, package) in [
        ("python", "python3-pip"),
        ("js", "npm"),
        ("c", "python3-pip"),
        ("go", "python3-pip"),
    ] {
        let desk = Desk::new();
        passes(&mut desk.host(&format!("new hello --lang {language}")));
        let mut build = desk.host("build hello");
        build
            .env("PATH", desk.path("nowhere"))
            .env("AK_TOOLS_DIR", desk.path("tools"));
        let (code, printed) = outcome(&mut build);
        assert_eq!(code, Some(1));
        assert!(
            printed.contains(&format!(" install {package}`")),
            "{printed}"
        );
    }
}

#[test]
fn new_never_replaces_a_file() {
    let desk = Desk::new();
    desk.write("hello/app.ak", "mine");
    let (code, printed) = outcome(&mut desk.host("new hello --lang c"));
    assert_eq!(code, Some(2));
    assert!(printed.contains("hello/app.ak already exists"), "{printed}");
    assert_eq!(desk.read("hello/app.ak"), "mine");
}

#[test]
fn a_renamed_folder_loses_the_component_of_its_old_name() {
    let desk = Desk::new();
    passes(&mut desk.host("new old --lang c"));
    passes(&mut desk.host("build old"));
    fs::rename(desk.path("old"), desk.path("new")).unwrap();
    let printed = passes(&mut desk.host("test new"));
    assert!(printed.contains("removed new/boxes/old.wasm"), "{printed}");
    let (code, printed) = outcome(&mut desk.host("build new/boxes.c"));
    assert!(
        code == Some(2) && printed.contains("is a file; name the folder"),
        "{printed}"
    );
}
