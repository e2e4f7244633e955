//! Workbooks that openpyxl and odfdo have written.

use ak_tests::Case;

use super::copy;
use super::peers::python;

const WRITE: &str = r#"
import odfdo, openpyxl
sheets = {
    'Sales': [
        ['Sales in May'], [],
        ['zip', 'n', 'ok', 'when', 'note', 'n'],
        ['01234', 1.5, True, dt.date(2027, 1, 31), 'a, "b"\\n\n  c & d', 1],
        ['12', 'N/A', False, dt.datetime(2027, 1, 31, 9, 30), None, 2],
        [],
        ['x', 1e20],
    ],
    '2027': [['t'], [dt.timedelta(hours=26, minutes=3)]],
    'Long': [['n']] + [[n] for n in range(30000)],
}
book, document = openpyxl.Workbook(write_only=True), odfdo.Document('spreadsheet')
document.body.clear()
for name, rows in sheets.items():
    sheet, table = book.create_sheet(name), odfdo.Table(name)
    for row in rows:
        sheet.append(row)
    for row in rows[:2001]:
        table.append_row(odfdo.Row())
        table.set_row_values(table.height - 1, row)
    document.body.append(table)
book.save('a.xlsx')
document.save('a.ods')
"#;

#[test]
fn a_sheet_is_read_as_a_table_with_its_dates() {
    let case = copy();
    python(&case, WRITE);
    for (name, long) in [("a.xlsx", 30_000), ("a.ods", 2000)] {
        let read = |flags: &str| case.clone().flags(&format!("--in {name} {flags}")).run();
        let ran = read("--meta at");
        let at = |line| format!(r#""at":{{"file":"{name}","line":{line}}}}}"#);
        let expected = [
            r#"{"zip":"01234","n":1.5,"ok":true,"when":"2027-01-31","note":"a, \"b\"\\n\n  c & d","n_2":1,"#.to_owned() + &at(4),
            r#"{"zip":"12","n":null,"ok":false,"when":"2027-01-31T09:30:00","note":null,"n_2":2,"#.to_owned() + &at(5),
            r#"{"zip":"x","n":1e+20,"ok":null,"when":null,"note":null,"n_2":null,"#.to_owned() + &at(7),
        ];
        assert_eq!(Vec::from_iter(ran.succeeded().stdout.lines()), expected);
        ran.said("only `Sales` has been read")
            .said("line 3 has been taken for its header");
        assert_eq!(
            read("--sheet 2027").succeeded().said_nothing().output(),
            r#"{"t":"26:03:00"}"#
        );
        assert_eq!(read("--sheet 3").succeeded().stdout.lines().count(), long);
        read("--sheet Costs")
            .failed()
            .said("`Sales`, `2027`, `Long`");
    }
    let piped = case
        .flags("--format xlsx --sheet long")
        .run_in_shell("cat a.xlsx | \"$@\" | tail -1");
    assert_eq!(piped.output(), "29999");
}

fn ods_with(rows: &str) -> Case {
    let case = copy().flags("--in a.ods");
    let script = format!(
        "with zipfile.ZipFile('a.ods', 'w', zipfile.ZIP_DEFLATED) as z: z.writestr('content.xml', '<table:table table:name=\"a\">' + {rows} + '</table:table>')"
    );
    python(&case, &script);
    case
}

#[test]
fn repeats_cost_nothing_while_they_are_empty_and_are_held_to_limits_if_not() {
    let row = |rows: u32, columns: u32, text: &str| {
        format!(
            "'<table:table-row table:number-rows-repeated=\"{rows}\"><table:table-cell table:number-columns-repeated=\"{columns}\">{text}</table:table-cell></table:table-row>'"
        )
    };
    let (name, value) = (
        row(1, 1, "<text:p>a</text:p>"),
        "<text:p>x<text:s/>y</text:p><office:annotation><text:p>z</text:p></office:annotation>",
    );
    let sparse = ods_with(
        &[
            name.clone(),
            row(2, 1, value),
            row(4_000_000_000, 16_384, ""),
        ]
        .join("+"),
    );
    assert_eq!(
        sparse.run().succeeded().stdout,
        "{\"a\":\"x y\"}\n".repeat(2)
    );
    ods_with(&row(1, 4_000_000_000, value))
        .run()
        .failed()
        .said("column 16,384");
    let spaces = row(1, 1, "<text:p><text:s text:c=\"9999999999\"/></text:p>");
    ods_with(&spaces).run().failed().said("16 MiB");
    ods_with("' ' * (100 << 20)")
        .run()
        .failed()
        .said("may unpack to 500 times");
    copy()
        .file("a.xlsx", "a,b\n")
        .flags("--in a.xlsx")
        .run()
        .failed()
        .said("no workbook");
}
