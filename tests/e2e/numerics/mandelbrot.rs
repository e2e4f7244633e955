use serde_json::{Value, json};

use super::{fragmentations, output, same_output, sample, seeded};

/// A view of some part of the set. Its corners are short binary fractions and its pixels are
/// 1/32 wide, so their centres are exact, however they are computed.
fn view(width: usize, height: usize, iterations: u32, parts: i64) -> Value {
    let mut random = seeded(width * height);
    let mut near = |place: f64| place + (random() * 16.0).round() / 64.0;
    let (left, top) = (near(-1.0), near(0.5));
    json!({
        "left": left, "right": left + width as f64 / 32.0,
        "top": top, "bottom": top - height as f64 / 32.0,
        "width": width, "height": height, "iterations": iterations, "parts": parts,
    })
}

fn escape_times(view: &Value) -> Vec<Vec<u64>> {
    let [left, top] = ["left", "top"].map(|edge| view[edge].as_f64().unwrap());
    let [width, height, iterations] =
        ["width", "height", "iterations"].map(|field| view[field].as_u64().unwrap());
    let pixel = |row: u64, column: u64| {
        let re = left + (column as f64 + 0.5) / 32.0;
        let im = top - (row as f64 + 0.5) / 32.0;
        let (mut x, mut y) = (0f64, 0f64);
        let escape = (1..=iterations).find(|_| {
            (x, y) = (x * x - y * y + re, 2.0 * x * y + im);
            x.hypot(y) > 2.0
        });
        escape.unwrap_or(0)
    };
    (0..height)
        .map(|row| (0..width).map(|column| pixel(row, column)).collect())
        .collect()
}

fn words(line: &Value) -> impl Iterator<Item = &str> {
    line["line"].as_str().unwrap().split(' ')
}

#[test]
fn escape_times_are_right_however_the_view_is_fragmented() {
    let views = [
        view(61, 37, 200, 37),
        view(1, 1, 50, 8),
        view(40, 1, 50, 1),
        view(1, 29, 50, 2),
        view(13, 3, 1, 1000),
        view(7, 5, 0, 3),
        view(9, 9, 30, -1),
    ];
    let case = sample("mandelbrot", &views).flags("--set style=counts");
    let lines = same_output(&case, fragmentations());
    let row = |line| Vec::from_iter(words(line).map(|count| count.parse::<u64>().unwrap()));
    assert_eq!(
        Vec::from_iter(lines.iter().map(row)),
        Vec::from_iter(views.iter().flat_map(escape_times))
    );
}

#[test]
fn an_image_is_black_in_the_set_and_lighter_for_a_quicker_escape() {
    let views = [view(61, 37, 200, 37)];
    let lines = output(sample("mandelbrot", &views).flags("--set style=pgm"));
    let words = Vec::from_iter(lines.iter().flat_map(words));
    let (header, greys) = words.split_at(4);
    assert_eq!(header, ["P2", "61", "37", "255"]);
    assert_eq!(greys.len(), 61 * 37);

    let greys = greys.iter().map(|grey| grey.parse::<u8>().unwrap());
    let mut pixels = Vec::from_iter(escape_times(&views[0]).concat().into_iter().zip(greys));
    pixels.sort();
    let (inside, outside) = pixels.split_at(pixels.partition_point(|(time, _)| *time == 0));
    assert!(inside.len() > 100 && inside.iter().all(|(_, grey)| *grey == 0));
    assert!(outside.is_sorted_by(|quicker, slower| quicker.1 >= slower.1));
    assert_eq!(outside[0].1, 255);
    assert!((1..10).contains(&outside.last().unwrap().1));
}

#[test]
fn the_statistics_show_the_bands() {
    let case = sample("mandelbrot", &[view(20, 20, 20, 5)]).with_stats();
    for (mode, expected) in [("always", [1, 5]), ("never", [0, 0])] {
        let flags = format!("--fragment {mode} --workers 2");
        let ran = case.clone().flags(&flags).run();
        let count = |field| ran.succeeded().vertex_count("escape", field);
        assert_eq!(["fragmented", "fragments"].map(count), expected, "{mode}");
    }
}

#[test]
fn a_bad_view_is_refused_for_the_same_reason_whole_or_in_bands() {
    let case = sample("mandelbrot", &[view(5000, 5000, 1, 8)]);
    for mode in ["always", "never"] {
        let ran = case.clone().flags("--fragment").flags(mode).run();
        assert_eq!(ran.failed().said("is over 10000000 pixels").stdout, "");
    }
}
