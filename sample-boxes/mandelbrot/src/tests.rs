use astrakahn::testing::{TestBox, Value, json};

/// The centres of its pixels are −2 to 3, plus i, 0 and −i.
fn view() -> Value {
    json!({
        "left": -2.5, "right": 3.5, "bottom": -1.5, "top": 1.5,
        "width": 6, "height": 3, "iterations": 9,
    })
}

fn changed(field: &str, value: i64) -> Value {
    let mut view = view();
    view[field] = value.into();
    view
}

fn escape(views: Vec<Value>) -> Vec<Value> {
    TestBox::new("escape").run(views).outputs.remove(0)
}

fn picture(view: Value, style: &str) -> Vec<Value> {
    let mut draw = TestBox::with_parameters("draw", json!({"style": style})).unwrap();
    let lines = draw.run(escape(vec![view])).outputs.remove(0);
    lines.iter().map(|line| line["line"].clone()).collect()
}

#[test]
fn whole_numbers_escape_when_they_should() {
    let counts = ["1 3 0 2 1 1", "0 0 0 3 2 1", "1 3 0 2 1 1"];
    assert_eq!(picture(view(), "counts"), counts);
    assert_eq!(picture(view(), "characters")[1], "@@@#= ");
}

#[test]
fn a_picture_in_which_nothing_escapes_is_black() {
    let lines = picture(changed("iterations", 0), "pgm");
    assert_eq!(lines, ["P2 6 3 255", &["0"; 17].join(" "), "0"]);
}

#[test]
fn stacked_bands_are_the_whole_picture() {
    for parts in 1..=4 {
        let bands = TestBox::new("bands")
            .run([changed("parts", parts)])
            .outputs
            .remove(0);
        assert_eq!(bands.len() as i64, parts.min(3));
        let stacked = TestBox::new("stack")
            .reduce(escape(bands))
            .outputs
            .remove(0);
        assert_eq!(stacked, escape(vec![view()]));
    }
}

#[test]
fn a_bad_view_is_refused_whether_or_not_it_is_cut() {
    for (view, reason) in [
        (changed("width", 4_000_000_000), "pixels"),
        (changed("height", 0), "nonzero"),
        (changed("left", 4), "left < right"),
        (changed("to_row", 4), "no band"),
    ] {
        for name in ["escape", "bands"] {
            let outcome = TestBox::new(name).run([view.clone()]);
            assert!(outcome.reasons()[0].contains(reason), "{name} {view}");
        }
    }
}
