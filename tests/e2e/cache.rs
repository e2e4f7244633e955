//! The cache of compiled code saves time, and can never spoil a run.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;

use ak_tests::Case;

const ECHO: &str = include_str!("../components/echo.wat");

fn echo() -> Case {
    let case = Case::chain("echo")
        .file("echo.wat", ECHO)
        .boxes(["echo.wat"]);
    case.feed("1").with_own_cache()
}

/// Runs the case, and lists the cache's entries with their inodes. An entry that is
/// written again gets another inode.
#[track_caller]
fn entries_after_run(case: &Case) -> Vec<(PathBuf, u64)> {
    assert_eq!(case.run().succeeded().said_nothing().output(), "1");
    let entries = fs::read_dir(case.path("cache/compiled"))
        .into_iter()
        .flatten();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths
        .map(|path| (path.clone(), path.metadata().unwrap().ino()))
        .collect()
}

#[test]
fn a_second_run_reuses_the_compiled_code() {
    let case = echo();
    let first = entries_after_run(&case);
    assert_eq!(first.len(), 1);
    assert_eq!(entries_after_run(&case), first);
}

#[test]
fn a_changed_component_is_compiled_afresh() {
    let case = echo();
    entries_after_run(&case);
    let case = case.file("echo.wat", ECHO.replace("1024", "2048"));
    assert_eq!(entries_after_run(&case).len(), 2);
}

#[test]
fn a_damaged_entry_is_replaced() {
    let case = echo();
    let (path, _) = entries_after_run(&case).remove(0);
    let good = fs::read(&path).unwrap();
    let mut flipped = good.clone();
    flipped[good.len() / 3] ^= 1;
    for damaged in [&flipped, &good[..good.len() / 2], &[]] {
        fs::write(&path, damaged).unwrap();
        let mended = entries_after_run(&case);
        assert!(fs::read(&path).unwrap() != damaged);
        assert_eq!(entries_after_run(&case), mended);
    }
}

#[test]
fn a_cache_that_cannot_be_made_is_done_without() {
    assert_eq!(entries_after_run(&echo().file("cache", "in the way")), []);
}

#[test]
fn a_cache_that_others_can_write_to_is_not_used() {
    let case = echo();
    let folder = case.path("cache/compiled");
    fs::create_dir_all(&folder).unwrap();
    fs::set_permissions(&folder, Permissions::from_mode(0o777)).unwrap();
    assert_eq!(entries_after_run(&case), []);
}

#[test]
fn a_component_that_is_not_used_is_not_compiled() {
    let case = Case::chain("~").feed("1").with_own_cache();
    assert_eq!(entries_after_run(&case), []);
}
