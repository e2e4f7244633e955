//! What reaches the terminal.

use ak_lang::{Diagnostic, Place, Sources};

use crate::support::{check, outcome};

#[test]
fn control_characters_are_shown_and_not_obeyed() {
    let text = "import \"\\u001b[2J\\r\"\nnet main (a | b) connect <a|inc\u{1b}[31m|b> end # \u{7}\u{9b}\u{202e}";
    let shown = outcome(&check(text));
    assert!(!shown.contains(|character: char| character.is_control() && character != '\n'));
    snapshot!(shown);
}

#[test]
fn long_line_is_cut_down_to_its_labels() {
    let chain = "inc[s=\"é\"] .. ".repeat(500);
    snapshot!(outcome(&check(&format!(
        "net main (a | b) connect <a|{chain}inc|x> || <y|{chain}inc|b> || <x|{chain}inc|b> end"
    ))));
}

#[test]
fn line_between_two_labels_is_shown() {
    snapshot!(outcome(&check(
        "net main (a | b,\n\tc,\n\tb) connect <a|inc|b> end"
    )));
}

#[test]
fn caller_can_point_at_a_vertex() {
    let checked = check("net main (a | b) connect <a|range .. concat|b> end");
    let vertices = &checked.network.as_ref().unwrap().vertices;
    let diagnostic = Diagnostic::error("`concat` needs a field that `range` does not send")
        .at(&vertices[2].place, "needs {s: string}")
        .at(&vertices[1].place, "sends {n: int}")
        .at(&Place::default(), "is nowhere")
        .with_hint("send one");
    assert!(
        checked
            .sources
            .render(&diagnostic, true)
            .contains("\u{1b}[")
    );
    assert_eq!(
        Sources::default().render(&diagnostic, false),
        "error: `concat` needs a field that `range` does not send\n  hint: send one\n"
    );
    snapshot!(checked.sources.render(&diagnostic, false));
}
