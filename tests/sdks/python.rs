//! Python: its linters, the SDK's own tests, and what is peculiar to its builds.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use ak_tests::{Case, Ran, paths};
use serde_json::Value;

use crate::support::{Desk, files_ending_in, outcome, passes, say, tools};

/// `humanize` is for mypy to read, when it checks the sample that uses it.
const CHECKERS: [&str; 4] = [
    "ruff==0.17.5",
    "mypy==2.4.1",
    "pytest==9.2.0",
    "humanize==4.17.0",
];

fn checker(program: &str) -> Command {
    let mut command = tools().pypi(&CHECKERS, &say).unwrap().command(program);
    command
        .current_dir(paths::source(""))
        .env("PYTHONDONTWRITEBYTECODE", "1");
    command
}

#[test]
fn all_python_is_formatted_and_passes_ruff() {
    for task in [&["format", "--diff"][..], &["check"]] {
        let mut ruff = checker("ruff");
        ruff.args(task).arg("--no-cache");
        passes(ruff.args(files_ending_in(&["py"])));
    }
}

#[test]
fn all_python_but_tests_passes_strict_mypy() {
    let sdk = paths::source("sdk/python");
    // Many folders have a `boxes.py`, so each is checked by itself.
    let mut projects: BTreeMap<PathBuf, Vec<PathBuf>> = BTreeMap::new();
    for file in files_ending_in(&["py"]) {
        let is_test = file
            .file_name()
            .unwrap()
            .as_encoded_bytes()
            .starts_with(b"test_");
        if !is_test && !file.starts_with(sdk.join("tests")) {
            let root = projects.keys().find(|root| file.starts_with(root)).cloned();
            let root = file.starts_with(&sdk).then(|| sdk.clone()).or(root);
            let root = root.unwrap_or_else(|| file.with_file_name(""));
            projects.entry(root).or_default().push(file);
        }
    }
    for (root, files) in projects {
        let mut mypy = checker("mypy");
        mypy.current_dir(root).env("MYPYPATH", &sdk);
        mypy.args(["--strict", "--explicit-package-bases", "--cache-dir"]);
        passes(mypy.arg(tools().cache("mypy")).args(files));
    }
}

#[test]
fn the_sdk_passes_its_native_tests() {
    let mut pytest = checker("pytest");
    pytest.current_dir(paths::source("sdk/python"));
    passes(pytest.args(["-q", "-p", "no:cacheprovider", "-o", "pythonpath=."]));
}

fn probe(wiring: &str, messages: &[Value]) -> Ran {
    let lines: String = messages.iter().map(|value| format!("{value}\n")).collect();
    Case::chain(wiring)
        .boxes([paths::test_boxes("sdk-python")])
        .stdin(&lines)
        .with_dead_letters()
        .run()
}

fn reasons(ran: &Ran) -> Vec<String> {
    let reason = |letter: &Value| letter["reason"].as_str().unwrap().to_owned();
    ran.dead_letters().iter().map(reason).collect()
}

#[test]
fn the_standard_library_can_import_at_run_time() {
    let facts = [
        "'é'.encode('cp1252') == b'\\xe9'",
        "'bücher.example'.encode('idna') == b'xn--bcher-kva.example'",
        "__import__('datetime').datetime.strptime('2020-02', '%Y-%m').month == 2",
        "__import__('collections').Counter('aab').most_common(1) == [('a', 2)]",
        "__import__('email').message_from_string('To: me')['to'] == 'me'",
        "__import__('statistics').median([1, 2, 9]) == 2",
    ];
    let ran = probe("evaluate", &facts.map(Value::from));
    assert_eq!(reasons(&ran), [""; 0]);
    assert_eq!(ran.succeeded().stdout, "true\n".repeat(facts.len()));
}

#[test]
fn a_module_of_the_author_can_be_imported_at_run_time_and_is_named_in_a_refusal() {
    let ran = probe("invert", &[2, 0].map(Value::from));
    assert_eq!(ran.succeeded().stdout, "0.5\n");
    let reason = "ZeroDivisionError: division by zero (parts/late.py:5)";
    assert_eq!(reasons(&ran), [reason]);
}

#[test]
fn a_script_that_lies_beside_the_boxes_is_not_in_the_component() {
    let ran = probe("evaluate", &["__import__('bystander').__doc__".into()]);
    let reasons = reasons(ran.succeeded());
    assert!(reasons[0].starts_with("ModuleNotFoundError"), "{reasons:?}");
}

#[test]
fn a_file_can_be_read_during_the_build_and_a_later_attempt_says_so() {
    let reads = [
        "GREETING",
        "Path(__file__).with_name('greeting.txt').read_text()",
    ];
    let ran = probe("evaluate", &reads.map(Value::from));
    assert_eq!(ran.succeeded().stdout, "\"Grüße\"\n");
    let reason = &reasons(&ran)[0];
    assert!(
        reason.contains(": 'greeting.txt' (peculiar.py:"),
        "{reason}"
    );
    assert!(reason.ends_with("the top level of a module"), "{reason}");
}

#[test]
fn logging_and_an_unfinished_line_reach_the_log() {
    let prints = ["logging.warning('careful')", "print('no end', end='')"];
    probe("evaluate", &prints.map(Value::from))
        .succeeded()
        .said("[evaluate] WARNING careful\n")
        .said("[evaluate] no end\n");
}

#[test]
fn a_message_that_holds_itself_costs_only_its_input() {
    let ran = probe("evaluate", &["cycle()", "1"].map(Value::from));
    assert_eq!(ran.succeeded().stdout, "1\n");
    assert_eq!(reasons(&ran).len(), 1);
}

#[test]
fn a_parameter_is_prepared_before_the_run() {
    let lines = ["apple", "banana"].map(Value::from);
    let ran = probe(r#"grep[pattern="^a"]"#, &lines);
    assert_eq!(ran.succeeded().stdout, "\"apple\"\n");
    probe(r#"grep[pattern="("]"#, &lines)
        .was_refused()
        .said("bad parameter `pattern`: PatternError: missing )");
}

/// The host would hide a leak, by replacing the instance. So the box looks for itself at
/// where its memory ends, through the address of a new object that is too large for any gap.
#[test]
fn a_box_does_not_keep_what_it_has_sent() {
    let mut messages = vec![Value::from("'x' * 2**20"); 42];
    for index in [1, 41] {
        messages[index] = "print('top', id(bytes(2**24)) // 2**20)".into();
    }
    let lines: String = messages.iter().map(|value| format!("{value}\n")).collect();
    let ran = Case::chain("evaluate")
        .boxes([paths::test_boxes("sdk-python")])
        .flags("--workers 1")
        .stdin(&lines)
        .run();
    let log = ran.succeeded().stderr.lines();
    let tops = log.filter_map(|line| line.strip_prefix("[evaluate] top ")?.parse().ok());
    let tops: Vec<u32> = tops.collect();
    assert!(tops[1] < tops[0] + 10, "it grew from and to {tops:?} MiB");
}

const HEADER: &str = "from astrakahn import reductor, transductor\n";
const A_BOX: &str = "@transductor\ndef same(message):\n    return message\n";

#[track_caller]
fn refusal_to_build(files: &[(&str, &str)]) -> String {
    let desk = Desk::new();
    for (name, text) in files {
        desk.write(&format!("app/{name}"), text);
    }
    let (code, printed) = outcome(&mut desk.host("build app"));
    assert_eq!(code, Some(1), "{printed}");
    let (_, reason) = printed.split_once("cannot be built: ").expect(&printed);
    assert!(
        !reason.contains(desk.path("").to_str().unwrap()),
        "{reason}"
    );
    reason.trim_end().to_owned()
}

#[test]
fn a_mistake_fails_the_build_with_its_file_and_line() {
    for (source, complaint) in [
        ("def broken(:\n", "boxes.py:2: SyntaxError: "),
        (
            "import absent\n",
            "boxes.py:2: ModuleNotFoundError: No module named 'absent'; if it is from a package",
        ),
        (
            "@reductor(category='XX')\ndef add(a, b): ...\n",
            "boxes.py:2: a reductor's category is one of",
        ),
        (
            &A_BOX.repeat(2),
            "boxes.py:5: there is already a box `same`, at boxes.py:2",
        ),
        ("", "boxes.py: there is no box;"),
    ] {
        let reason = refusal_to_build(&[("boxes.py", &format!("{HEADER}{source}"))]);
        assert!(reason.starts_with(complaint), "{reason}");
    }
}

#[test]
fn a_passport_that_cannot_be_read_fails_the_build() {
    let desk = Desk::new();
    let source = "@transductor(passport='<{n: int | | {}>')\ndef same(message): ...\n";
    desk.write("app/boxes.py", format!("{HEADER}{source}"));
    let (code, printed) = outcome(&mut desk.host("build app"));
    assert_eq!(code, Some(1), "{printed}");
    let complaint = "the passport of box `same` cannot be read";
    assert!(printed.contains(complaint), "{printed}");
}

#[test]
fn a_package_with_native_code_is_refused_by_name() {
    let reason = refusal_to_build(&[
        ("boxes.py", &format!("{HEADER}{A_BOX}")),
        ("requirements.txt", "orjson==3.11.3\n"),
    ]);
    assert!(
        reason.starts_with("the package `orjson` has native code"),
        "{reason}"
    );
}

#[test]
fn a_box_can_use_a_package_from_pypi_in_a_folder_saved_on_windows() {
    let folder = Path::new("mes boîtes");
    let desk = Desk::new();
    let save = |name: &str, text: &str| {
        let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        desk.write(folder.join(name).to_str().unwrap(), text);
    };
    let project = "[project]\ndependencies = ['astrakahn', 'humanize==4.17.0']\n";
    let source =
        "@transductor\ndef size(n):\n    import humanize\n    return humanize.naturalsize(n)\n";
    save("pyproject.toml", project);
    save("größe.py", &format!("{HEADER}{source}"));
    passes(desk.host("build --out boxes").arg(folder));
    desk.write("app.ak", "net main (a | b) connect <a|size|b> end")
        .write("in.jsonl", "1200000");
    let printed = passes(&mut desk.host("run app.ak --boxes boxes --in in.jsonl"));
    assert_eq!(printed, "\"1.2 MB\"\n");
}

/// The unit tests run on whatever Python is at hand, and a box on one with lazy annotations.
#[test]
fn a_component_derives_passports_from_the_newest_annotations() {
    let source = r#"
from typing import TYPE_CHECKING, NotRequired, ReadOnly, TypedDict, final
from astrakahn import transductor
if TYPE_CHECKING:
    from elsewhere import Missing

type Tree = list[Tree]

@transductor
def keep[R: Later](message: R) -> R | None: ...

@transductor
def partly(message: Missing) -> Partly: ...

class Later(TypedDict):
    id: ReadOnly[int]
    tree: NotRequired[Tree]

@final
class Partly(Later):
    other: NotRequired[Missing]
    unknown: Missing
"#;
    let desk = Desk::new();
    desk.write("lazy/boxes.py", source);
    passes(&mut desk.host("build lazy"));
    let listing = passes(&mut desk.host("inspect --json lazy"));
    let boxes = &serde_json::from_str::<Value>(&listing).unwrap()["boxes"];
    let fields = "id: int, tree: (option (array any))";
    assert_eq!(
        boxes[0]["passport"],
        format!("<{{{fields} || $rest}} | | {{{fields} || $rest}}>")
    );
    assert_eq!(
        boxes[1]["passport"],
        format!("<any | | {{{fields} || any}}>")
    );
}
