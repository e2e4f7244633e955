//! The types of cells.

use ak_tests::Case;

use super::reading;

#[test]
fn without_a_passport_a_cell_is_a_number_if_it_is_written_as_one() {
    let numbers = [
        ("0", "0"),
        ("-12", "-12"),
        ("1.50", "1.5"),
        ("0.1", "0.1"),
        ("18446744073709551615", "18446744073709551615"),
        ("", "null"),
        (".312", "0.312"),
        ("-.5", "-0.5"),
        ("1e-05", "0.00001"),
        ("3.2E+08", "320000000.0"),
        ("1.5e3", "1500.0"),
        (" 7 ", "7"),
        ("1.000000000000000056e-01", "0.1"),
        ("12345678901234567.89", "12345678901234567.89"),
    ];
    let texts = [
        "007",
        "1234567890123456789012345",
        "+1",
        "+4420794600",
        "1e5",
        "12E3",
        "1e+999",
        "5.",
        "true",
        "NaN",
        "0x10",
        "0.12345678901234567890123",
    ];
    let texts = texts.map(|text| (text, format!("\"{text}\"")));
    for (cell, value) in numbers
        .map(|(cell, value)| (cell, value.to_owned()))
        .into_iter()
        .chain(texts)
    {
        let ran = reading("a.csv", format!("a,b\nx,{cell}\n")).run();
        assert_eq!(
            ran.succeeded().stdout.trim_end(),
            format!(r#"{{"a":"x","b":{value}}}"#)
        );
    }
}

#[test]
fn a_passport_decides_the_type() {
    let program = "vertex main < {zip: string, id: int, price: float, ok: bool} | | {} >
        net main (a | b) connect <a|~|b> end";
    let case = Case::new(program).without_boxes().flags("--format csv");
    let ran = case
        .clone()
        .stdin("zip,id,price,ok\n1234,007,\"1,200.50\",TRUE\n")
        .run();
    assert_eq!(
        ran.succeeded().output(),
        r#"{"zip":"1234","id":7,"price":1200.5,"ok":true}"#
    );
    case.stdin("zip,id,price,ok\n1,x,1,true\n")
        .run()
        .failed()
        .said("stdin:2")
        .said("id");
}

#[test]
fn an_amount_that_stays_text_among_numbers_draws_one_warning() {
    let ran = reading("a.csv", "id,price\n007,$5\n12,$6\n13,7\n").run();
    ran.succeeded()
        .said("`price` has numbers, but `$5` on line 2 has been read as text");
    assert_eq!(ran.stderr.lines().count(), 1);
}

#[test]
fn a_space_after_each_delimiter_is_no_part_of_a_cell() {
    assert_eq!(
        reading("a.csv", "a, b, c\nx, 1.5, y\n")
            .run()
            .succeeded()
            .output(),
        r#"{"a":"x","b":1.5,"c":"y"}"#
    );
    assert_eq!(
        reading("a.csv", "a,b\nx, y\n").run().succeeded().output(),
        r#"{"a":"x","b":" y"}"#
    );
}
