//! What passports settle before a run, with the passports of real components.

use ak_tests::Case;

#[test]
fn boxes_that_do_not_fit_are_refused_before_any_data_is_read() {
    let case = Case::chain("range .. inc .. concat").stdin("not JSON");
    for subcommand in ["check", "run"] {
        let ran = case.subcommand(subcommand);
        ran.was_refused()
            .said("`concat` needs a field that `range` does not send")
            .said("needs {s: string}")
            .said("comes through `inc`");
        assert_eq!(ran.stdout, "");
    }
}

#[test]
fn a_net_is_held_to_its_passport_even_in_an_imported_file() {
    let library = "vertex keep < {n: int || $rest} | | {n: int || $rest} >\r
net keep (_1 | _1) connect half end";
    Case::new("import \"lib.ak\" net main (a | b) connect <a|inc|b> end")
        .file("lib.ak", library)
        .subcommand("check")
        .was_refused()
        .said("lib.ak:1:")
        .said("`keep` promises `$rest`, which `half` does not pass on");
}

#[test]
fn two_imported_passports_for_one_box_are_a_tie_until_the_importer_decides() {
    let check = |own: &str| {
        let imports = "import \"one.ak\" import \"other.ak\"";
        Case::new(format!(
            "{imports} {own} net main (a | b) connect <a|inc|b> end"
        ))
        .file("one.ak", "vertex inc < {x: int} | | nil >")
        .file("other.ak", "vertex inc < {y: int} | | nil >")
        .subcommand("check")
    };
    check("")
        .was_refused()
        .said("two imported files declare a passport for `inc`");
    check("vertex inc < nil | | nil >").succeeded();
}

#[test]
fn check_prints_the_depth_and_term_of_each_channel() {
    let case = Case::chain("range .. number").flags("--types");
    let ran = case.subcommand("check");
    let rows: Vec<_> = ran.succeeded().stdout.lines().collect();
    let cells = |row: usize| {
        rows[row]
            .split_whitespace()
            .skip(2)
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(cells(2), "range number 1 {n: int}");
    assert!(rows[3].contains("index: int"), "{}", rows[3]);
    assert!(ran.stdout.contains("synchroniser `number`"));
}

#[test]
fn types_are_shown_for_a_program_without_passports() {
    let ran = Case::chain("number").flags("--types").subcommand("check");
    assert!(
        ran.succeeded()
            .stdout
            .contains("_1 sends $_1 + {index: int}")
    );
}

#[test]
fn an_equation_with_a_join_that_cannot_hold_is_refused() {
    for (constraints, can_hold) in [
        ("$x = a . $y = a . $x; $y = nil .", false),
        (
            "$x = {a: u} . $y = {b: v} . $m = $x; $y . $m <= {c: w} .",
            false,
        ),
        (
            "$x = {a: u} . $y = {b: v} . $m = $x; $y . $m <= {b: v} .",
            true,
        ),
    ] {
        let program = format!(
            "vertex main < nil | {constraints} | nil > net main (a | b) connect <a|~|b> end"
        );
        let ran = Case::new(program).subcommand("check");
        assert_eq!(
            ran.code,
            if can_hold { 0 } else { 2 },
            "{constraints}: {}",
            ran.stderr
        );
    }
}
