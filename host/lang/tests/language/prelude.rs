//! How the prelude is found, and that it never shows through.

use ak_lang::machine::Pattern;
use ak_lang::{BoxSignature, Category, Start, VertexKind, check_text};

use crate::support::{check, titles};

snapshots! {
    entries_have_the_name_and_place_of_their_use: "
        net main (a, b | c)
        connect <a,b|join .. take[3] .. window[n=2] .. flatten|c> end";
    declaration_hides_an_entry_but_not_its_helpers: "
        net zip (_1 | _1) connect inc end
        net pair (_1 | _1) connect range end
        net main (_1, _2 | _1) connect zip .. join end";
    unpaired_messages_go_by_the_name_of_their_input:
        "net main (left, right | c) connect <left,right|zip|c> end";
    helpers_are_invisible: "net main (_1, _2 | _1) connect zip .. announce .. tkae[1] end";
    counts_are_checked: r#"
        net main [size=0] (_1 | _1)
        connect window[size] .. take[-1] .. skip["2"] .. take .. take[0] .. zip[1] end"#;
    depths_are_checked: "
        net main (flat:0, deep:1 | a, b, c, d:1)
        connect <flat|flatten|a>
          || <flat,deep|join|b>
          || <deep,deep|repeat|c>
          || <flat,deep|repeat|d>
        end";
}

#[test]
fn every_entry_fits_any_depth_and_keeps_to_the_place_of_its_use() {
    let entries = [
        ("<a,a|zip", 0),
        ("<a,a|join", 0),
        ("<a,a|align", 0),
        ("<a|window[2]", 1),
        ("<a|range .. flatten", 0),
        ("<a|take[0]", 0),
        ("<a|skip[1]", 0),
        ("<a|number", 0),
    ];
    for depth in 0..3 {
        let uses = entries.into_iter().chain([("<flat,a|repeat", -depth)]);
        for (wiring, shift) in uses {
            let out = depth + shift;
            let checked = check(&format!(
                "net main (a:{depth} | b:{out}) connect {wiring}|b> end"
            ));
            assert_eq!(titles(&checked), [""; 0], "{wiring} at depth {depth}");
            assert_eq!(checked.sources.paths().count(), 1);
            for vertex in checked.network.unwrap().vertices {
                if let VertexKind::Synchroniser(machine) = &vertex.kind {
                    let mut transitions = machine.states.iter().flat_map(|it| &it.transitions);
                    assert!(transitions.all(|transition| transition.place == vertex.place));
                    assert!(wiring.contains(&vertex.name));
                }
            }
        }
    }
}

#[test]
fn box_hides_an_entry() {
    let take = BoxSignature {
        category: Category::Transductor,
        outputs: 1,
    };
    let boxes = std::collections::BTreeMap::from([("take".to_owned(), take)]);
    let text = "net main (_1 | _1) connect take end";
    let network = check_text("app.ak", text, &boxes, &Start::default()).network;
    assert!(matches!(
        network.unwrap().vertices[1].kind,
        VertexKind::Box(_)
    ));
}

#[test]
fn zip_and_repeat_read_nothing_after_the_end_that_decides() {
    for (entry, deciding) in [("zip", 0..2), ("repeat", 1..2)] {
        let text = format!("net main (a, b | c) connect <a,b|{entry}|c> end");
        let vertices = check(&text).network.unwrap().vertices;
        let machine = vertices.iter().find_map(|vertex| match &vertex.kind {
            VertexKind::Synchroniser(machine) => Some(machine),
            _ => None,
        });
        let states = &machine.unwrap().states;
        let ends = states.iter().flat_map(|it| &it.transitions).filter(|it| {
            let on = it.on.as_ref().unwrap();
            matches!(on.pattern, Pattern::Mark(0)) && deciding.contains(&on.input)
        });
        let left = ends.map(|end| states[end.next].transitions.len()).max();
        assert_eq!(left, Some(0), "{entry}");
    }
}
