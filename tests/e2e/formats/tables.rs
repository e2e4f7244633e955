//! Tables as their authors meant them: numbers, missing values, quotes and headers.

use super::{copy, reading};

/// Each case has a file, its records, and words of the one warning that it draws, if any.
#[track_caller]
fn check(name: &str, cases: &[(&str, &str, &str)]) {
    for (text, records, warning) in cases {
        let ran = reading(name, text).run();
        assert_eq!(ran.succeeded().output(), *records, "{text}");
        let warnings = ran.said(warning).stderr.lines().count();
        assert_eq!(
            warnings,
            usize::from(!warning.is_empty()),
            "{text}\n{}",
            ran.stderr
        );
    }
}

#[test]
fn thousands_are_read_where_the_column_shows_its_marks() {
    check(
        "a.csv",
        &[
            (
                "n\n\"12,000.50\"\n\"3,400\"\n7\n",
                r#"{"n":12000.5} 3400 7"#,
                "",
            ),
            (
                "n;m\n1.234,5;x\n2.000;y\n",
                r#"{"n":1234.5,"m":"x"} {"n":2000,"m":"y"}"#,
                "",
            ),
            (
                "n;m\n1 234,50;x\n\u{2212}7,25;y\n",
                r#"{"n":1234.5,"m":"x"} {"n":-7.25,"m":"y"}"#,
                "",
            ),
            ("n\n\"12,34,567.5\"\n", r#"{"n":1234567.5}"#, ""),
            ("n\n987\n\"1,234\"\n", "987 1234", "set off thousands"),
            (
                "n\n\"1,5\"\n\"2,25\"\n",
                r#"{"n":1.5} {"n":2.25}"#,
                "decimal comma",
            ),
            (
                "a;b\n1.234,5;12,000.5\n",
                r#"{"a":1234.5,"b":12000.5}"#,
                "decimal point",
            ),
            (
                "a,b\nx,\"1,234\"\n",
                r#"{"a":"x","b":"1,234"}"#,
                "--decimal",
            ),
            (
                "a,b\n1,\"1,2\"\n2,\"3,4,5\"\n",
                r#"{"a":1,"b":"1,2"} {"a":2,"b":"3,4,5"}"#,
                "",
            ),
            (
                "ip;n\n192.168.100.200;1,5\n",
                r#"{"ip":"192.168.100.200","n":1.5}"#,
                "",
            ),
            (
                "phone\n123 456 789\n987 654 321\n",
                r#"{"phone":"123 456 789"} {"phone":"987 654 321"}"#,
                "",
            ),
            ("n\n+5\n-3\n5.\n", r#"5 -3 {"n":5.0}"#, ""),
        ],
    );
}

#[test]
fn a_marker_is_null_among_numbers_and_text_among_text() {
    for marker in ["NA", "N/A", "NULL", "null", "NaN", "#N/A", "\\N", "-"] {
        let ran = reading(
            "a.csv",
            format!("land,n\n{marker},5\nNO, {marker}\nNZ,{marker}\n"),
        )
        .run();
        let land = serde_json::json!(marker);
        let records =
            format!(r#"{{"land":{land},"n":5}} {{"land":"NO","n":null}} {{"land":"NZ","n":null}}"#);
        assert_eq!(ran.succeeded().output(), records);
        assert_eq!(ran.said("--null").stderr.lines().count(), 1);
    }
    check("a.csv", &[("land\nNA\n", r#"{"land":"NA"}"#, "")]);
}

#[test]
fn what_the_first_rows_show_makes_no_later_row_wrong_in_silence() {
    let late = |first: &str, rows, last: &str| {
        let text = format!("id,v,\n{}1,{last}\n", format!("1,{first},\n").repeat(rows));
        let ran = reading("a.csv", text).run();
        let ends = [
            ran.succeeded().stdout.lines().next(),
            ran.stdout.lines().last(),
        ];
        (ends.map(|it| it.unwrap().to_owned()), ran.stderr)
    };
    let ([first, _], said) = late("NA", 5000, "NO,");
    assert_eq!((&*first, &*said), (r#"{"id":1,"v":"NA"}"#, ""));
    let ([first, _], _) = late("NA", 5000, "7,");
    assert_eq!(first, r#"{"id":1,"v":null}"#);
    let ([first, _], _) = late("x", 5000, "y,z");
    assert_eq!(first, r#"{"id":1,"v":"x","column_3":null}"#);
    for (first, last, value, words) in [
        ("7", "NA,", "null", "`NA` in `v` has been read as null"),
        ("7", "n.a.,", "\"n.a.\"", "`n.a.` on line 300002"),
        ("7.5", "\"1,200.5\",", "1200.5", ""),
        ("7", "\"1,5\",", "\"1,5\"", "`1,5` on line 300002"),
        (
            "x",
            "y,z",
            "\"y\",\"column_3\":\"z\"",
            "`column_3` has no name",
        ),
        ("x", "\"a \\\"b\\\"\",", "\"a \\\"b\\\"\"", "--quote"),
    ] {
        let ([_, record], said) = late(first, 300_000, last);
        assert_eq!(record, format!(r#"{{"id":1,"v":{value}}}"#));
        assert!(
            said.contains(words) && said.is_empty() == words.is_empty(),
            "{said}"
        );
    }
}

#[test]
fn quotes_make_a_number_text_only_where_they_are_meant_to() {
    check(
        "a.csv",
        &[
            ("v,n\n\"3.10\",7\n", r#"{"v":"3.10","n":7}"#, "--types"),
            ("\"v\",\"n\"\n\"3.10\",\"7\"\n", r#"{"v":3.1,"n":7}"#, ""),
            ("v,n\npen,\"7\"\n", r#"{"v":"pen","n":7}"#, ""),
            (
                "n,v\n1,\"950.00\"\n2,\"1,200.00\"\n",
                r#"{"n":1,"v":950.0} {"n":2,"v":1200.0}"#,
                "",
            ),
            (
                "n,v\n1,\"\"\n2,\n",
                r#"{"n":1,"v":""} {"n":2,"v":null}"#,
                "",
            ),
            (
                "\"n\",\"v\"\n1,\"\"\n2,\"x\"\n",
                r#"{"n":1,"v":null} {"n":2,"v":"x"}"#,
                "",
            ),
        ],
    );
}

#[test]
fn types_and_null_decide() {
    let case = reading(
        "a.csv",
        "zip,n,ok,list,x\n1.10,007,TRUE,\"[1, 2]\",?\n?,?,,null,NA\n",
    );
    let ran = case
        .clone()
        .flags("--types *:text,n:int,ok:bool --types list:json --null ?")
        .run();
    assert_eq!(
        ran.succeeded().said_nothing().stdout,
        "{\"zip\":\"1.10\",\"n\":7,\"ok\":true,\"list\":[1, 2],\"x\":null}\n{\"zip\":null,\"n\":null,\"ok\":null,\"list\":null,\"x\":\"NA\"}\n"
    );
    let misfit = case.clone().flags("--types n:int").run();
    misfit.failed().said("a.csv:3").said("`?` is not the int");
    case.clone()
        .flags("--types zap:int")
        .run()
        .failed()
        .said("`zap`");
    let settings = case
        .file("ak.yaml", "types: 'zip:text'\nnull: ['?', NA]\n")
        .run();
    assert!(settings.succeeded().stdout.starts_with(r#"{"zip":"1.10","#));
    assert!(settings.stdout.ends_with("\"x\":null}\n"));
}

#[test]
fn a_bad_quote_costs_its_own_line_and_no_other() {
    for bad in ["2,\"Ray, Bo", "2,\"Ray\" Bo", "\"2,Ray"] {
        for rest in ["3,Cy\n4,Di\n", "3,\"Cy\"\n4,\"Di\"\n", "3,Cy\n4,\"Di\"\n"] {
            let case = reading("a.csv", format!("n,name\n1,Al\n{bad}\n{rest}"));
            case.run().failed().said("a.csv:3").said("quote");
            let ran = case.with_dead_letters().run();
            assert_eq!(
                ran.succeeded().output(),
                r#"{"n":1,"name":"Al"} {"n":3,"name":"Cy"} {"n":4,"name":"Di"}"#
            );
            assert_eq!(ran.dead_letters()[0]["message"], bad);
        }
    }
    let paired = "n,title\n1,\"Night\n2,Harbour\n3,Single 12\"\n";
    reading("a.csv", paired)
        .run()
        .succeeded()
        .said("line 2")
        .said("--quote none");
    let literal = reading("a.csv", paired).flags("--quote none").run();
    assert_eq!(literal.succeeded().stdout.lines().count(), 3);
}

#[test]
fn quotes_are_read_as_they_were_meant() {
    check(
        "a.csv",
        &[
            (
                "a,b\n1,\"say \\\"hi\\\", \\\\ \"\n",
                r#"{"a":1,"b":"say \"hi\", \\ "}"#,
                "--quote",
            ),
            ("a,b\n1,\"C:\\\"\n", r#"{"a":1,"b":"C:\\"}"#, ""),
            (
                "a,b\n\"12\\\"\",\",x\"\n",
                r#"{"a":"12\"","b":",x"}"#,
                "--quote",
            ),
            ("a, b\nx, \"y, z\" \n", r#"{"a":"x","b":"y, z"}"#, ""),
            (
                "a,b\r\n1,\"x\r\ny\nz\"\r\n",
                r#"{"a":1,"b":"x\r\ny\nz"}"#,
                "",
            ),
            ("a,b\r1,\"x\ry\"\r", r#"{"a":1,"b":"x\ry"}"#, ""),
        ],
    );
    check(
        "a.tsv",
        &[
            (
                "a\tb\n1\t\"Night\n2\t12\"\n",
                r#"{"a":1,"b":"\"Night"} {"a":2,"b":"12\""}"#,
                "",
            ),
            (
                "a\tb\n1\t\"Heroes\"\n2\tx\n",
                r#"{"a":1,"b":"\"Heroes\""} {"a":2,"b":"x"}"#,
                "",
            ),
            (
                "a\tb\n1\t\"12\"\" x\"\n2\t\"y\nz\"\n",
                r#"{"a":1,"b":"12\" x"} {"a":2,"b":"y\nz"}"#,
                "",
            ),
            ("\"a\"\t\"b\"\n1\t\"x\"\n", r#"{"a":1,"b":"x"}"#, ""),
            ("a,b\n1,x\n", r#"{"a":1,"b":"x"}"#, "--delimiter"),
            ("a\nSmith, Ann\n", r#"{"a":"Smith, Ann"}"#, ""),
        ],
    );
    let late = format!(
        "a\tb\n{}2\t\"open\n3\t\"x\ny\"\"\"\n4\t\"So\" long\n",
        "1\tx\n".repeat(100)
    );
    let ran = reading("a.tsv", late).run();
    let last = r#"{"a":2,"b":"\"open"} {"a":3,"b":"x\ny\""} {"a":4,"b":"\"So\" long"}"#;
    assert!(
        ran.succeeded().said("--quote").output().ends_with(last),
        "{}",
        ran.stdout
    );
}

#[test]
fn the_header_is_found_below_comments_and_titles() {
    let notes = "# it's \"open, here\n".repeat(90) + "a,b\n1,2\n";
    check(
        "a.csv",
        &[
            (&notes, r#"{"a":1,"b":2}"#, ""),
            ("#station,north\na,b\n1,2\n", r#"{"a":1,"b":2}"#, ""),
            ("# one, two\na,b\nx,y\n", r#"{"a":"x","b":"y"}"#, "line 2"),
            ("# note\n#a,b\n1,2\n", r##"{"#a":1,"b":2}"##, "line 2"),
            ("#,b\n#f00,x\n", r##"{"#":"#f00","b":"x"}"##, "line 1"),
            (
                "Sales\nland,2019,2020\nUK,1,2\n",
                r#"{"land":"UK","2019":1,"2020":2}"#,
                "line 2",
            ),
            ("7,Ann\n8,Bo\n", r#"{"7":8,"Ann":"Bo"}"#, "looks like data"),
            (
                "a,a,a_2,a\n1,2,3,4\n",
                r#"{"a":1,"a_3":2,"a_2":3,"a_4":4}"#,
                "`a_3`",
            ),
            (
                "a,,\n1,,\n2,x,\n",
                r#"{"a":1,"column_2":null} {"a":2,"column_2":"x"}"#,
                "",
            ),
        ],
    );
    for doubtful in ["name\nSmith, Ann\nJones, Bo\n", "tags\nred,blue\nold,new\n"] {
        reading("a.csv", doubtful)
            .run()
            .failed()
            .said("line 1")
            .said("--header");
    }
}

#[test]
fn a_header_that_comes_again_is_followed() {
    let rows = |row: &str| row.repeat(60_000);
    let text = format!(
        "a,b,c\n{}\u{feff}\"c\",\"a\",\"b\"\n{}a,b,c\n1,2,3\n",
        rows("1,2,3\n"),
        rows("3,1,2\n")
    );
    let ran = reading("a.csv", text).run();
    assert!(
        ran.succeeded().said("comes again").stdout == "{\"a\":1,\"b\":2,\"c\":3}\n".repeat(120_001)
    );
    let other = reading("a.csv", "id,name,price\n1,x,2\nid,name,cost\n3,y,4\n");
    other
        .with_dead_letters()
        .run()
        .failed()
        .said("a.csv:3")
        .said("other columns");
    check(
        "a.csv",
        &[("word\nword\n", r#"{"word":"word"}"#, "kept as a row")],
    );
}

#[test]
fn central_european_text_is_never_taken_for_western() {
    let lines: [(&[u8], &str); 4] = [
        (b"japo\xf1ski", "japoński"),
        (b"\x9cwiat", "świat"),
        (b"du\xbfy", "duży"),
        (b"m\xecsto", "město"),
    ];
    for (word, text) in lines {
        // The second has been guessed to be Western by then.
        for before in [Vec::new(), b"caf\xe9\n".repeat(100_000)] {
            let case = reading("a.csv", [b"word\n", &before[..], word, b"\n"].concat());
            case.run().failed().said("--encoding");
            let ran = case.flags("--encoding windows-1250").run();
            assert!(ran.succeeded().stdout.ends_with(&format!("{text}\"}}\n")));
        }
    }
    let western = "España, cœur, 5 m³, ¿qué?, così, você, £5";
    let bytes = western.chars().map(|c| u8::try_from(c).unwrap_or(0x9C));
    let ran = reading("a.txt", Vec::from_iter(bytes)).run();
    assert!(ran.succeeded().stdout.contains(western));
}

#[test]
fn blank_lines_do_not_cut_short_what_is_seen_of_a_pipe() {
    let case = copy()
        .file("top", format!("a;b\nx;1.234{}", "\n".repeat(50)))
        .flags("--format a=csv");
    let ran = case.run_in_shell("{ cat top; sleep 0.3; echo 'y;2,5'; } | \"$@\"");
    assert_eq!(ran.output(), r#"{"a":"x","b":1234} {"a":"y","b":2.5}"#);
}
