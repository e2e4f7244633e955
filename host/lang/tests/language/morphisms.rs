//! Morphisms: the spares that each transductor gets, and where overrides apply.

snapshots! {
    each_use_gets_its_own_spares: "
        net main (a | b)
          morph (parts) { range / inc / S'concat }
        connect <a|inc .. inc .. end|b> end";
    maps_share_a_split_and_a_join: "
        morph (n) { range / 1:inc, 2:parity / U'add, range[by=2] / 1T:end / o'concat }
        net main (a | b, c) connect <a|inc .. end .. parity|b,c> end";
    maps_share_a_join: "
        morph (n) { (range[by=1] / inc, range[by=2] / 2:parity) / s’add }
        net main (a | b, c) connect <a|inc .. parity|b,c> end";
    maps_share_a_split: "
        morph (n) { range / (inc / O'concat, 2:parity / U'add) }
        net main (a | b, c) connect <a|inc .. parity|b,c> end";
    nearest_declaration_applies: "
        morph (top) { range / inc / U'add }
        net outside (_1 | _1) connect inc end
        net main [k=7] (_1 | _1)
          morph (near) { range[by=k] / inc / S'concat }
          net inside (_1 | _1) connect inc end
        connect inside .. outside end";
    name_that_hides_a_box_has_no_morphism: "
        morph (n) { range / inc / U'add }
        net main (_1 | _1)
          pure net inc (_1 | _1) connect end|_1> end
        connect inc end";
    every_part_may_be_a_pure_net: "
        pure net i:chop [by] (a | b) connect <a|range[by=by]|b> end
        pure net step (x | x, y) connect <x|parity|x,y> end
        pure net ms:glue (a | b) connect <a|concat|b> end
        morph (n) { chop[2] / 2:step / S'glue }
        net main (x | y) connect step* end";
    override_applies_through_nets_and_vanished_tildes: "
        synch edges [k] (a:d | b:d) { start: on a.@j & j = d send @k => b; }
        morph (n) { range / inc, parity / S'concat where concat .. range = edges[1] }
        net step (_1 | _1) connect ~ .. inc end
        net main (a | b, c) connect <a|parity|p,q> .. (<p|step|b> || <q|inc|c>) end";
    override_may_be_declared_for_either_end: "
        tab [fragment:8] synch edges (a:1 | b:1) { start: on a send this => b; }
        net middle (_1 | _1)
          morph (inner) { range / inc / U'add where U'add .. range = edges }
        connect inc end
        net main (_1 | _1)
          morph (outer) { range / inc / U'add }
        connect inc .. middle .. inc .. inc end";
    override_in_a_series_is_renumbered_with_it: r"
        morph (n) { range / inc / U'add where add .. range = window[2] }
        net main (a | b)
        connect (<a,back|~ .. parity|back,_1>)\(back) .. (inc .. inc|b>)* end";
    override_that_applies_nowhere_is_a_warning: r"
        synch edges (a:1 | b:1) { start: on a; }
        net idle (|) morph (n) { range / inc / U'add where add .. range = edges } connect <|~|> end
        net main (a, p | b, c, d)
          morph (n) { range / inc / U'add where add .. range = edges }
        connect <a|inc .. (inc|b> || inc|c>) || (<p|inc .. end .. inc|d>) || inc\ end";
    parts_must_fit_even_if_unused: "
        net plain (a | b) connect <a|inc|b> end
        pure net 2I:twice (a | b, c) connect <a|~|b,c> end
        morph (n) { inc / range / O'mul, twice / plain / O'running, rnage / 3:parity / U'concat }
        net main (|) connect <|~|> end";
    arguments_are_checked_even_if_unused: r#"
        pure net i:chop [by] (a | b) connect <a|range|b> end
        synch edges [k] (a | b) { start: on a send @k => b; }
        morph (n) { chop / inc / U'add[1], range[by=k] / end / U'add
          where add .. chop = edges["wide"], add .. range = edges[1] }
        net main (|) connect <|~|> end"#;
    two_morphisms_in_one_scope: "
        morph (n) { range / inc, end, end / U'add }
        morph (m) { range / inc / S'concat }
        net main (|) connect <|~|> end";
    bad_primes: "
        morph (n) { range / inc / add, range / end / MU'add }
        net main (|) connect <|~|> end";
    bad_overrides: "
        synch two (a, b | c) { start: on a; }
        morph (n) { range / inc / S'concat where
          add .. rnage = inc,
          U'concat .. range = two,
          concat .. range = main }
        net main (|) connect <|~|> end";
    bad_syntax_costs_only_the_declaration: "
        morph { range / inc / U'add }
        morph (n) { range / inc }
        morph (n) { range / inc / U'add wehre add .. range = s }
        morph (n) { range / inc / U'add where add = s }
        morhp (n) { range / inc / U'add }
        net main (a | b)
          morph (n) { range / inc / U'add
        connect <a|inc|b> end";
    spare_may_not_need_itself: "
        net helper (_1 | _1) connect inc end
        pure net i:chop (_1 | _1) connect helper .. range end
        pure net mu:glue (_1 | _1) connect end .. add end
        morph (n) { chop / inc / U'add, range / end / U'glue }
        net main (_1 | _1) connect inc .. end|_1> end";
    spare_may_use_a_transductor_with_other_spares: "
        pure net i:chop (_1 | _1) connect end .. range end
        morph (n) { (chop / inc, range / end) / U'add }
        net main (_1 | _1) connect inc end";
}
