//! Finding boxes, and files that cannot serve as boxes.

use std::fs;

use ak_tests::stream::numbers;
use ak_tests::{Case, Ran, SCHEDULES, paths};

const ECHO: &str = include_str!("../components/echo.wat");

fn arith() -> Vec<u8> {
    fs::read(paths::sample_boxes("arith").join("arith.wasm")).unwrap()
}

/// `echo.wat` with one thing changed.
#[track_caller]
fn echo_with(old: &str, new: &str) -> String {
    assert!(ECHO.contains(old));
    ECHO.replace(old, new)
}

/// Runs `echo` with this one file for its boxes.
fn run_with(name: &str, contents: impl AsRef<[u8]>) -> Ran {
    let case = Case::chain("echo").file(name, contents);
    case.boxes([name]).feed("1").run()
}

#[test]
fn a_box_in_raw_wat_works() {
    let stream = format!(r#"{} @1 "two" [3]"#, numbers(1..=20_000));
    let case = Case::chain_at_depth(1, "echo").feed(&stream);
    for schedule in SCHEDULES {
        let case = case.clone().boxes([paths::source("tests/components")]);
        assert!(case.flags(schedule).run().succeeded().output() == stream);
    }
}

#[test]
fn boxes_beside_the_program_need_no_flag() {
    let case = Case::chain("echo").file("boxes/echo.wat", ECHO);
    assert_eq!(
        case.without_boxes().feed("1").run().succeeded().output(),
        "1"
    );
}

#[test]
fn a_missing_component_is_named() {
    let ran = Case::chain("inc").boxes(["gone.wasm"]).run();
    ran.was_refused()
        .said("gone.wasm cannot be read (no such file or directory); check the path");
}

#[test]
fn a_truncated_component_is_called_so_wherever_it_was_cut() {
    let whole = arith();
    for length in [0, 3, 9, 1000, whole.len() / 2, whole.len() - 1] {
        let ran = run_with("cut.wasm", &whole[..length]);
        ran.was_refused()
            .said("cut.wasm is ")
            .said("build it again");
    }
    run_with("cut.wasm", &whole[..1000]).said("cut.wasm is truncated; copy or build it again");
}

#[test]
fn a_damaged_component_is_refused() {
    let mut damaged = arith();
    let middle = damaged.len() / 2;
    damaged[middle..middle + 64].fill(0xff);
    let case = Case::chain("inc").file("bad.wasm", damaged);
    let ran = case.boxes(["bad.wasm"]).run();
    ran.was_refused().said("bad.wasm is not a valid component");
}

#[test]
fn a_core_module_is_told_from_a_component() {
    for (name, module) in [("core.wasm", "\0asm\x01\0\0\0"), ("core.wat", "(module)")] {
        run_with(name, module)
            .was_refused()
            .said("is a core WebAssembly module, not a component; build the box with");
    }
}

#[test]
fn what_is_not_webassembly_is_called_so() {
    run_with("page.wasm", "<html>404</html>")
        .was_refused()
        .said("page.wasm is not WebAssembly; build the box with `ak-host build`");
}

#[test]
fn a_slip_in_wat_has_its_line() {
    let ran = run_with("slip.wat", "(component\n  (nonsense))");
    ran.was_refused().said("slip.wat").said("at line 2");
}

#[test]
fn a_component_of_another_kind_holds_no_boxes() {
    run_with("other.wat", "(component)")
        .was_refused()
        .said("other.wat holds no boxes");
}

#[test]
fn a_component_that_lists_no_boxes_is_told_how_to_make_one() {
    // The description's length is fixed, so the list moves to a field that is ignored.
    let listless = echo_with(
        r#"\"boxes\": [{\"name\": \"echo\","#,
        r#"\"boxes\": [], \"ignored\": [{"#,
    );
    run_with("none.wat", listless)
        .was_refused()
        .said("none.wat holds no boxes")
        .said("declare a function as a transductor");
}

#[test]
fn an_import_that_the_host_lacks_is_named() {
    let import = r#"(component (import "acme:db/query" (instance (export "ask" (func))))"#;
    run_with("db.wat", echo_with("(component", import))
        .was_refused()
        .said("db.wat imports `acme:db/query`, which the host does not provide; rebuild it");
}

#[test]
fn another_version_of_the_box_api_is_named() {
    run_with("next.wat", echo_with("@1.0.0", "@2.0.0"))
        .was_refused()
        .said("next.wat was built for Box-API version 2.0.0, and this host has 1.0.0; rebuild");
}

#[test]
fn a_function_that_the_component_lacks_is_named() {
    run_with(
        "part.wat",
        echo_with(r#"(export "reduce" (func $reduce))"#, ""),
    )
    .was_refused()
    .said("part.wat does not fit the Box-API")
    .said("`reduce`");
}

#[test]
fn a_bad_description_is_refused() {
    run_with("odd.wat", echo_with(r#"\"T\""#, r#"\"Q\""#))
        .was_refused()
        .said("odd.wat does not describe its boxes properly");
}

#[test]
fn a_box_that_breaks_the_contract_is_named() {
    let no_causes = echo_with(
        "(i32.const 52) (local.get $count)",
        "(i32.const 52) (i32.const 0)",
    );
    run_with("liar.wat", no_causes)
        .failed()
        .said("box `echo`")
        .said("it broke the box contract: each message must have one cause");
}

#[test]
fn an_unusable_file_is_a_warning_unless_a_box_is_missing() {
    let case = Case::chain("inc").file("more/junk.wasm", "some junk");
    let ran = case.flags("--boxes more").feed("1").run();
    assert_eq!(
        ran.succeeded().said("warning: more/junk.wasm").output(),
        "2"
    );
}

#[test]
fn two_boxes_of_one_name_are_an_error_only_where_it_is_used() {
    let with_twins = |wiring| {
        let case = Case::chain(wiring)
            .file("x/one.wat", ECHO)
            .file("x/two.wat", ECHO);
        case.flags("--boxes x").feed("1").run()
    };
    assert_eq!(with_twins("inc").succeeded().said_nothing().output(), "2");
    with_twins("echo")
        .was_refused()
        .said("both x/one.wat and x/two.wat have a box `echo`");
}

#[test]
fn a_folder_named_twice_is_no_clash() {
    let twice = [
        paths::sample_boxes("arith"),
        paths::sample_boxes("arith/../arith"),
    ];
    assert_eq!(
        Case::chain("inc")
            .boxes(twice)
            .feed("1")
            .run()
            .succeeded()
            .output(),
        "2"
    );
}

#[test]
fn a_folder_without_components_gets_a_hint_that_fits_it() {
    let case = Case::chain("echo");
    case.clone()
        .without_boxes()
        .run()
        .was_refused()
        .said("add --boxes DIR");
    let case = case.boxes(["mine"]).file("mine/Cargo.toml", "");
    case.run().was_refused().said("run `ak-host build mine`");
    let case = case.file("mine/boxes/echo.wat", ECHO);
    case.run()
        .was_refused()
        .said("did you mean --boxes mine/boxes?");
}
