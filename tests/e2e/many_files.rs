//! Folders, globs and repeated `--in`, with `--file-lists` and `--meta`.

use ak_tests::{Case, SCHEDULES};

fn with_files(case: Case, files: &[(&str, &str)]) -> Case {
    (files.iter()).fold(case.without_boxes(), |case, (name, text)| {
        case.file(name, text)
    })
}

fn days() -> Case {
    let files = [
        ("days/10.csv", "n\n10\n"),
        ("days/2.csv", "Sales in May\n\nm;n\nx;2\n"),
        ("days/1.jsonl", "{\"n\":1}\n"),
        ("days/3/old.csv", "n\n3\n"),
        ("days/4.csv", ""),
        ("days/.hidden.csv", "n\n0\n"),
        ("days/_SUCCESS", "junk"),
    ];
    with_files(Case::chain(r#"map["{n}"]"#), &files)
}

#[test]
fn files_come_in_natural_order_each_with_its_own_header_and_format() {
    for (flags, expected) in [
        ("--in days", "1 2 3 10"),
        ("--in days/*", "1 2 3 10"),
        ("--in days/*.csv", "2 10"),
        ("--in d?ys/**/*.csv", "2 3 10"),
        ("--in days/10.csv --in days/[12].*", "10 1 2"),
    ] {
        for schedule in SCHEDULES {
            let ran = days().flags(flags).flags(schedule).run();
            assert_eq!(ran.succeeded().output(), expected, "{flags}");
        }
    }
    let piped = days().flags("--in days/10.csv --in - --in packed.csv.gz");
    let ran = piped.run_in_shell("gzip < days/2.csv > packed.csv.gz; printf 'n\\n7\\n' | \"$@\"");
    assert_eq!(ran.succeeded().output(), "10 7 2");
    days()
        .flags("--in days")
        .run()
        .said("days/1.jsonl as jsonl");
}

#[test]
fn a_file_of_that_very_name_wins_and_no_match_is_refused() {
    let case = days().file("days/[12].csv", "n\n5\n");
    assert_eq!(
        case.flags("--in days/[12].csv").run().succeeded().output(),
        "5"
    );
    days()
        .flags("--in days/*.tsv")
        .run()
        .was_refused()
        .said("days/*.tsv");
    days()
        .flags("--in days/2.csv --in nothing.csv")
        .run()
        .was_refused()
        .said("nothing.csv");
    days()
        .file("days/5.orc", "")
        .flags("--in days")
        .run()
        .was_refused()
        .said("days/5.orc");
}

#[test]
fn no_output_may_be_one_of_the_files_or_become_one_for_a_resumed_run() {
    let case = days().flags("--in days/*.csv");
    case.clone()
        .flags("--out days/2.csv")
        .run()
        .was_refused()
        .said("part of the input");
    case.clone()
        .flags("--out days/all.csv --checkpoint state")
        .run()
        .was_refused()
        .said("part of the input");
    assert!(case.read("days/2.csv").ends_with("x;2\n") && !case.path("days/all.csv").exists());
}

#[test]
fn a_settings_file_that_is_not_trusted_reaches_nothing_through_a_link() {
    let outside = days();
    let case = days().file("ak.yaml", "in: 'days/*/*.csv'");
    assert_eq!(case.run().succeeded().output(), "3");
    std::os::unix::fs::symlink(outside.path("days"), case.path("days/link")).unwrap();
    case.run().was_refused().said("outside its folder");
}

#[test]
fn a_fault_names_its_own_file_after_all_that_came_before() {
    for bad in ["n\n\"5\n", "1,2\n3,4\n"] {
        let ran = days().file("days/5.csv", bad).flags("--in days").run();
        assert_eq!(ran.failed().said("days/5.csv:").output(), "1 2 3");
    }
}

#[test]
fn each_file_can_be_a_list() {
    let files = [
        ("1.jsonl", "1\n@1\n2\n"),
        ("2.jsonl", ""),
        ("3.jsonl", "3\n"),
    ];
    let case = |depth| {
        with_files(Case::chain_at_depth(depth, "~"), &files).flags("--in *.jsonl --file-lists")
    };
    assert_eq!(case(2).run().succeeded().stdout, "1\n@1\n2\n@2\n@2\n3\n");
    case(1).run().failed().said("1.jsonl:2");
    case(0).run().was_refused().said("a:1");
    let counts = days().run_in_shell("\"$1\" run -e count --in 'days/*.csv' --file-lists");
    assert_eq!(
        counts.succeeded().output(),
        r#"{"count":1} {"count":0} {"count":1}"#
    );
}

#[test]
fn meta_says_where_each_message_came_from() {
    let program = "vertex main < {at: {line: int}} | | {} > net main (a | b) connect <a|~|b> end";
    let files = [
        ("a.csv", "s\n\"x\ny\"\n\nz\n"),
        ("b.jsonl", "\n{}\n7\n{\"at\":1}\n"),
        ("c.json", "[\n{}]"),
    ];
    let case = with_files(Case::new(program), &files).with_dead_letters();
    let ran = case
        .flags("--in a.csv --in b.jsonl --in c.json --meta at")
        .run();
    let at = |file, line| format!(r#""at":{{"file":"{file}","line":{line}}}}}"#);
    let expected = format!(
        r#"{{"s":"x\ny",{} {{"s":"z",{} {{{} {{{}"#,
        at("a.csv", 2),
        at("a.csv", 5),
        at("b.jsonl", 2),
        at("c.json", 2)
    );
    assert_eq!(ran.succeeded().output(), expected);
    assert_eq!(ran.dead_letters().len(), 2);
}

#[test]
fn ten_thousand_files_need_few_descriptors_and_say_each_guess_once() {
    let mut case = Case::chain(r#"filter[".n > 0"] .. sum["n"]"#).without_boxes();
    for n in 1..=10_000 {
        let text = ["n,a,b,c\nNA,x,y,z\nN,x,y,z\n", "a,b,n,c\nx,y,N,z\n"][n % 2];
        case = case.file(
            &format!("days/{n}.csv"),
            text.replace("N,", &format!("{n},")),
        );
    }
    let ran = case.flags("--in days").run_in_shell("ulimit -n 32; \"$@\"");
    assert_eq!(ran.succeeded().output(), r#"{"sum":50005000}"#);
    assert_eq!(ran.stderr.lines().count(), 1);
}
