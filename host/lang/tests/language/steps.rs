//! The host's own steps, `by`, raw text, and a wiring with no file.

use ak_lang::{Start, check_wiring};

use crate::support::{Boxes, outcome};

snapshots! {
    each_step_is_one_vertex: r#"
        net main (a, t | b)
        connect <a,t|lookup["id"] .. tumble["1m", time="t"] .. distinct .. sort["-n"]
          .. group["k"] .. top[3] .. count|b> end"#;
    by_keeps_the_depth_on_every_output_and_has_one_input: r#"
        pure net mu:total (_1 | _1) connect add end
        net main (a:2 | b, c, d)
        connect <a|sum2 by[["k", "j"], start={n: 0}]|b,c> || <a|total by["k", expire="1h"]|d> end"#;
    by_needs_a_reductor: r#"
        net twice (_1 | _1) connect add end
        net main (_1 | _1) connect inc by["k"] .. twice by["k"] .. count by["k"] end"#;
    by_needs_brackets: "net main (_1 | _1) connect add by k end";
    by_comes_before_a_bracket: r#"net main (a | b) connect <a|add|b> by["k"] end"#;
    parameters_of_by_are_named: r#"net main (_1 | _1) connect add by["k", expires="1m"] .. add by[] end"#;
    parameters_of_by_are_checked: r#"
        net main (_1 | _1)
        connect mul by["k"] .. add by["k", start=0] .. add by["k", idle="1s"] .. add by[7] end"#;
    parameters_of_windows_are_checked: r#"
        net main (_1 | _1)
        connect tumble[60] .. tumble["0s"] .. slide["1m", "1h"] .. slide["1d", "1ms"]
          .. tumble["1d", zone="Berlin"] .. tumble["1d", unit="ms"] .. tumble["1d", time="t", unit="h"]
          .. tumble["1d", time="t", format="YYYY-MM-DD"] end"#;
    functions_are_checked: r#"
        net main (_1 | _1)
        connect aggregate[{m: "mean(x)"}] .. aggregate[{m: "sum"}] .. aggregate[{m: "p101(x)"}]
          .. aggregate[{m: "count(distinct x)"}] .. aggregate[{k: "count()"}, by="k"] .. aggregate["sum(x)"] end"#;
    other_parameters_are_checked: r#"
        net main (_1, _2 | _1)
        connect lookup[["a", "b"], to="a"] .. multiline["("] .. sort[1] .. distinct[expire=5] end"#;
    a_table_is_flat: r#"net main (a, t:1 | b) connect <a,t|lookup["id"]|b> end"#;
    raw_text_has_no_escapes_and_spans_lines: "
        net main (_1 | _1) connect inc[text=`\\d \"#\" end
        net`] end";
    raw_text_must_be_closed: "net main (_1 | _1) connect inc[text=`oops] end";
    by_is_still_a_name: "net by (by | _1) connect <by|inc end\nnet main (by | _1) connect by end";
}

#[test]
fn a_wiring_is_a_net_with_one_input_and_one_output() {
    let wirings = ["range .. add", "<a|inc|b>", "parity", "inc end", "(inc"];
    let checked = |text| {
        format!(
            "{text}\n{}",
            outcome(&check_wiring("-e", (text, 0), &Boxes, &Start::default()))
        )
    };
    snapshot!(wirings.map(checked).join("\n"));
}
