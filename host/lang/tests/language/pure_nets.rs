//! Pure nets: boxes from outside, and nets with flat inputs inside.

use ak_lang::Start;

snapshots! {
    pure_net_is_a_transductor_by_default: "
        pure net triangle (a | b) connect <a|range .. add|b> end
        net main (a:1 | b) connect triangle end";
    depths_outside_follow_the_category: "
        pure net i:upto (a:0 | b:0) connect <a|range|b> end
        pure net Mo:total (b | c) connect <b|add|c> end
        pure net 2DO:fold [k=1] (a, c | d, e) connect <a,c|sum2[k=k]|d,e> end
        net main (a:1, x | d, e) connect upto .. total .. <x,c|fold[2] end";
    use_may_have_a_prefix_and_surplus_outputs: "
        pure net step (a | b) connect <a|inc|b> end
        net main (a | c, none) connect t:step .. <b|2T:step|c,none> end";
    pure_net_may_be_started: "pure net mu:total (a | b) connect <a|add|b> end";
    pure_net_takes_values_when_started: "
        pure net step [k] (a | b) connect <a|inc[by=k]|b> end
        net main (|) connect <|~|> end",
        Start { net: Some("step".to_owned()), parameters: vec![("k".to_owned(), 3.into())], ..Start::default() };
    pure_nets_nest_and_stand_in_a_series: r"
        pure net outer (x | x, y)
          pure net inner (x | x) connect (<x,back|~ .. parity|x,back>)\(back) end
        connect inner .. <x|parity|x,y> end
        net main (x | y) connect outer* end";
    inside_is_live_even_if_nothing_feeds_it: "
        pure net step (a | b, unfed) connect <a|inc|b> end
        net main (| b, unfed) connect step end";
    channels_must_fit_the_category: "
        pure net two (a, b | c) connect <a,b|~|c> end
        pure net du:one (a | c) connect <a|~|c> end
        pure net i:none (| c) connect <|~|c> end
        pure net mute (a |) connect <a|~|> end
        pure net 2T:short (a | c) connect <a|~|c> end
        net main (a, b | c) connect two || one || none || mute || short end";
    header_depths_are_zero: "pure net main (a:1 | b:d) connect <a|inc|b> end";
    entries_are_flat: "
        synch deep (a:1 | b) { start: on a; }
        pure net main (a | b) connect deep end";
    prefix_of_a_use_must_fit: "
        pure net pair (a | b, c) connect <a|parity|b,c> end
        net main (a | b, c) connect I:pair || 1T:pair end";
    output_cannot_be_cancelled_from_outside: "
        synch half (a | b, off:-1) { start: on a send this => b; }
        pure net wrapped (a | b, off) connect half end
        net main (a | b) connect wrapped end";
    bad_headers: "
        pure net xy:one (a | b) connect <a|inc|b> end
        pure net du;two (a, b | c) connect <a,b|mul|c> end
        net mu:three (a | b) connect <a|add|b> end
        pure four (a | b) connect <a|inc|b> end
        net main (a | b) connect one || two || three || four end";
    pure_net_may_not_contain_itself: "pure net main (a | b) connect main end";
}
