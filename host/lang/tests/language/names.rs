//! Scopes, parameters, categories and the choice of the net to start.

use ak_lang::Start;
use serde_json::{Value, json};

use crate::support::check;

fn net(name: &str) -> Start {
    Start {
        net: Some(name.to_owned()),
        ..Start::default()
    }
}

fn set(name: &str, value: Value) -> Start {
    Start {
        parameters: vec![(name.to_owned(), value)],
        ..Start::default()
    }
}

const TWO_NETS: &str = "
        net first (a | b) connect <a|inc|b> end
        net second (a | b) connect <a|add|b> end";
const WITH_PARAMETERS: &str =
    "net main [limit, by=\"n\"] (_1 | _1) connect inc[limit=limit, by=by] end";

snapshots! {
    nearest_net_hides_outer_nets_and_boxes: "
        net inc (_1 | _1) connect range end
        net main (_1 | _1)
          net inner (_1 | _1) net inc (_1 | _1) connect add end connect inc end
        connect inc .. inner end";
    parameters_bind_by_position_name_or_default: "
        net step [a, b=2, c=[a, b]] (_1 | _1) connect inc[a=a, b=b, c=c] end
        net main (_1 | _1) connect step[1] .. step[1, c=0] .. step[b=5, a=4] end";
    nested_net_sees_the_parameters_where_it_is_declared: "
        net main [k=1] (_1 | _1)
          net show (_1 | _1) connect inc[k=k] end
          net hide [k=[k]] (_1 | _1) connect inc[k=k] .. show end
        connect hide end";
    misspelt_box_and_net: "
        net twice (_1 | _1) connect inc .. inc end
        net main (a | b) connect <a|rnage .. twcie .. nothing_like_it|b> end";
    net_out_of_scope: "
        net outer (_1 | _1) net inner (_1 | _1) connect inc end connect inner end
        net main (_1 | _1) connect inner end";
    unusable_box_is_reported_once: "net main (a | b) connect <a|twin .. twin|b> end";
    wrong_prefixes: "
        net once (_1 | _1) connect inc end
        net main (a | b, c) connect <a|1I:inc .. t:once .. 1T:parity|b,c> end";
    names_declared_twice: "
        net main [k=1, k=2] (a, a | b, b) connect <a|inc[x=1, x={y: 1, y: 2}]|b> end
        net main (|) connect <|~|> end";
    net_that_contains_itself: "
        net main (_1 | _1) connect one || two || main end
        net one (_1 | _1) connect two end
        net two (_1 | _1) connect one end";
    unknown_parameters_in_values: "
        net main [limit=1, a=b, b=2] (_1 | _1) connect inc[x=limt, y=True, z=word] end";
    box_takes_parameters_only_by_name: "net main (_1 | _1) connect inc[1, 2] end";
    arguments_that_do_not_fit_a_net: "
        net top [count, by=0] (_1 | _1) connect inc end
        net main (_1 | _1)
        connect top
          .. top[cuont=1]
          .. top[1, 2, 3, 4]
          .. top[by=1, 2]
          .. top[1, count=2]
        end";
    unused_nets_are_checked_too: "
        net main (a | b) connect <a|inc|b> end
        net spare [k] (a:0, c:k | b:0) connect <a|range|b> || <c|ad|d> end";
    error_in_a_net_used_twice_is_reported_once: "
        net bad (_1 | _1) connect (inc || range) .. ic end
        net main (_1 | _1) connect bad .. bad end";
    only_net_is_started: "net solo (a | b) connect <a|inc|b> end";
    named_net_is_started: TWO_NETS, net("second");
    several_nets_need_a_choice: TWO_NETS;
    misspelt_main: "net mian (|) connect <|~|> end\nnet other (|) connect <|~|> end";
    misspelt_net_to_start: TWO_NETS, net("secnod");
    empty_program: "# Nothing yet.";
    set_binds_the_started_net: WITH_PARAMETERS, set("limit", json!({"at": [1, 2]}));
    started_net_needs_its_parameters: WITH_PARAMETERS;
    misspelt_parameter_to_set: WITH_PARAMETERS, set("limt", json!(1));
}

#[test]
fn only_a_name_that_resolves_to_nothing_is_a_missing_box() {
    let misses = |name| check(&format!("net main (_1 | _1) connect {name} end")).missing_boxes;
    assert_eq!(
        ["nothing", "twin", "inc", "main"].map(misses),
        [true, false, false, false]
    );
}
