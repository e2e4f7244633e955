//! What is peculiar to JavaScript: its linters, its numbers, its engine and its packages.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::Command;

use ak_tests::{Case, SCHEDULES, paths};
use ak_toolchain::Installed;
use ak_toolchain::languages::js;

use crate::support::{Desk, files_ending_in, outcome, passes, say, tools};

const CHECKERS: [&str; 8] = [
    "eslint@10.17.0",
    "@eslint/js@10.0.1",
    "@types/node@20.19.43",
    "globals@17.15.0",
    "isbot@5.2.5",
    "prettier@3.10.3",
    "typescript@6.0.3",
    "typescript-eslint@8.76.0",
];

/// A copy of all the repository's JavaScript, from which the checkers' packages and the
/// compiler's can both be imported.
struct Sources {
    desk: Desk,
    checkers: Installed,
    files: Vec<String>,
}

impl Sources {
    fn new() -> Self {
        let (desk, root) = (Desk::new(), paths::source(""));
        let mut found = files_ending_in(&["js", "mjs", "ts", "mts"]);
        found.extend(["sdk/js/package.json", "sdk/js/tsconfig.json"].map(paths::source));
        let copy = |path: &PathBuf| {
            let name = path.strip_prefix(&root).unwrap().to_str().unwrap();
            desk.write(&format!("copy/{name}"), fs::read(path).unwrap());
            name.to_owned()
        };
        let files = found.iter().map(copy).collect();
        let checkers = tools().npm(&CHECKERS, &say).unwrap();
        let compiler = js::compiler(&tools(), &say).unwrap();
        for (installed, link) in [
            (&compiler, "node_modules"),
            (&checkers, "copy/node_modules"),
        ] {
            symlink(installed.folder.join("node_modules"), desk.path(link)).unwrap();
        }
        Self {
            desk,
            checkers,
            files,
        }
    }

    fn command(&self, checker: &str) -> Command {
        let mut command = self.checkers.command(checker);
        command.current_dir(self.desk.path("copy"));
        command
    }

    fn code(&self) -> impl Iterator<Item = &String> {
        self.files.iter().filter(|file| !file.ends_with(".json"))
    }
}

#[test]
fn all_javascript_is_formatted() {
    let sources = Sources::new();
    passes(
        sources
            .command("prettier")
            .arg("--check")
            .args(&sources.files),
    );
}

#[test]
fn all_javascript_passes_eslint() {
    let sources = Sources::new();
    let mut eslint = sources.command("eslint");
    eslint.args(["--config", "sdk/js/eslint.config.js", "--max-warnings=0"]);
    passes(eslint.args(sources.code()));
}

#[test]
fn all_javascript_but_unit_tests_passes_the_type_checker() {
    let sources = Sources::new();
    let is_unit_test = |file: &str| file.starts_with("sdk/js/test/") && file.ends_with(".js");
    let files: Vec<_> = sources.code().filter(|file| !is_unit_test(file)).collect();
    let settings = serde_json::json!({"extends": "./sdk/js/tsconfig.json", "files": files});
    sources
        .desk
        .write("copy/tsconfig.json", settings.to_string());
    passes(&mut sources.command("tsc"));
}

#[test]
fn the_unit_tests_of_the_sdk_pass() {
    let mut files = files_ending_in(&["js"]);
    files.retain(|file| file.to_string_lossy().ends_with(".test.js"));
    assert!(!files.is_empty());
    passes(Command::new("node").arg("--test").args(files));
}

fn probe(wiring: &str) -> Case {
    Case::chain(wiring).boxes([paths::test_boxes("sdk-js")])
}

#[test]
fn a_number_never_changes_its_kind_or_value_unnoticed() {
    let ran = probe("next")
        .stdin(
            r#"{"n":1,"x":[1.0,-0.0,1e21,18446744073709551615]}
{"n":9007199254740991}
{"n":9007199254740992}
"#,
        )
        .run();
    assert_eq!(
        ran.failed().said("TypeError").said("(own.js:").stdout,
        r#"{"n":2,"x":[1.0,-0.0,1e+21,18446744073709551615]}
{"n":9.007199254740992e+15}
"#
    );
}

#[test]
fn bytes_doubles_and_dates_are_sent_in_their_usual_forms() {
    assert_eq!(
        probe("kinds").feed("1").run().succeeded().output(),
        r#"{"bytes":"AP8Q","whole":2.0,"when":"1970-01-01T00:00:00.000Z"}"#
    );
}

#[test]
fn a_regular_expression_may_name_unicode_properties() {
    let ran = probe("letters").feed(r#""Zoë,1𝒳,ящик""#).run();
    assert_eq!(ran.succeeded().output(), r#"["Zoë","𝒳","ящик"]"#);
}

#[test]
fn half_of_a_surrogate_pair_costs_its_step_on_every_output() {
    let ran = Case::new("net main (a | b, c) connect <a|initial|b,c> end")
        .boxes([paths::test_boxes("sdk-js")])
        .feed(r#""ab" "😀" "éa""#)
        .outputs("b c")
        .with_dead_letters()
        .run();
    assert_eq!(ran.succeeded().stream("b"), r#""ab" "éa""#);
    assert_eq!(ran.stream("c"), r#""a" "é""#);
    assert_eq!(ran.set_aside(), r#""😀""#);
}

#[test]
fn endless_recursion_is_a_refusal_with_its_place() {
    let ran = probe("bottomless").feed("1").run();
    ran.failed().said("too much recursion (own.js:");
}

#[test]
fn a_bigint_cursor_is_still_one_after_a_continuation() {
    for schedule in SCHEDULES {
        let ran = probe("powers").flags(schedule).stdin("10000\n").run();
        assert_eq!(ran.succeeded().stdout, "1\n10\n100\n1000\n10000\n");
    }
}

#[test]
fn the_step_that_makes_a_result_infinite_is_skipped() {
    let ran = Case::chain_at_depth(1, "quotient")
        .boxes([paths::test_boxes("sdk-js")])
        .stdin("8\n2\n0\n2\n")
        .with_dead_letters()
        .run();
    assert_eq!(ran.succeeded().stdout, "2\n");
    assert_eq!(ran.dead_letters().len(), 1);
}

/// What `build` says of a file that imports the SDK on its first line, and goes on like this.
fn complaint_about(rest: &str) -> String {
    let desk = Desk::new();
    let import = "import { reductor, transductor } from 'astrakahn';";
    desk.write("my boxes/böx es.ts", format!("{import}\n{rest}\n"));
    let (code, printed) = outcome(desk.host("build").arg("my boxes"));
    assert_eq!(code, Some(1), "{printed}");
    let (_, complaint) = printed.split_once("cannot be built: ").expect(&printed);
    complaint.trim().to_owned()
}

#[test]
fn what_cannot_be_bundled_is_named_with_its_line() {
    for (source, expected) in [
        ("\nconst x = ;", r#"Unexpected ";" (böx es.ts:3)"#),
        (
            "import 'absent';",
            r#"Could not resolve "absent"; is it among the dependencies in package.json? (böx es.ts:2)"#,
        ),
        (
            "import 'node:fs';",
            r#"Could not resolve "node:fs"; a box has none of Node's own modules (böx es.ts:2)"#,
        ),
    ] {
        assert_eq!(complaint_about(source), expected);
    }
}

#[test]
fn a_mistake_that_only_the_engine_finds_is_named_with_its_line() {
    for (source, expected) in [
        (
            "export const a = transductor(x => x);\n\
             export const b = transductor({name: 'a'}, x => x);",
            "two boxes are named `a` (böx es.ts:2 and böx es.ts:3)",
        ),
        (
            "type T = 1;\nexport const a = reductor({category: 'XX'}, a => a);",
            "not `XX` (böx es.ts:3)",
        ),
        (
            "const a = transductor(x => x);",
            "a box is declared but not exported (böx es.ts:2)",
        ),
        (
            "export const a = transductor(x => /a{2,1}/.test(x));",
            "(böx es.ts:2)",
        ),
    ] {
        let complaint = complaint_about(source);
        assert!(complaint.ends_with(expected), "{complaint}");
    }
}

#[test]
fn packages_are_installed_when_missing_and_only_a_change_is_built() {
    let desk = Desk::new();
    let source = "\u{feff}import { transductor } from 'astrakahn';\r\n\
        import { isbot } from 'isbot';\r\n\
        import { check } from './lib/chéck 100%.mjs';\r\n\
        export const robot = transductor((agent) => isbot(check(agent)));\r\n";
    let check = "export function check(agent) {\r\n  return agent.trim();\r\n}\r\n";
    desk.write(
        "my böx/package.json",
        r#"{"dependencies": {"isbot": "5.2.5"}}"#,
    )
    .write("my böx/robot.mjs", source)
    .write("my böx/lib/chéck 100%.mjs", check)
    .write("my böx/app.ak", "net main (a | b) connect <a|robot|b> end")
    .write("my böx/input.jsonl", "\"Googlebot/2.1\"\n1\n");
    let host = |arguments| outcome(desk.host(arguments).current_dir(desk.path("my böx")));
    let build = || {
        let (code, printed) = host("build");
        assert_eq!(code, Some(0), "{printed}");
        ["installing the packages", "building"].map(|news| printed.contains(news))
    };
    assert_eq!(build(), [true, true]);
    assert_eq!(build(), [false, false]);
    fs::remove_dir_all(desk.path("my böx/node_modules/isbot")).unwrap();
    assert_eq!(build(), [true, false]);

    let (code, printed) = host("run app.ak --boxes boxes --in input.jsonl");
    assert_eq!(code, Some(1), "{printed}");
    assert!(printed.starts_with("true\n"), "{printed}");
    assert!(printed.contains("(lib/chéck 100%.mjs:2)"), "{printed}");
}
