//! A good example of each rule of the grammar.

snapshots! {
    header_lists_inputs_then_outputs: "net main (b, a | d, c) connect <a|inc|c> || <b|inc|d> end";
    header_may_have_no_channels: "net main [] (|) connect <|~|> end";
    comments_come_in_two_kinds: "
        # One kind.
        net main (a | b) // The other.
        connect <a|inc|b> end # With no last line break.";
    spaces_are_optional: "net main(a,c|b,d)connect<a|inc..inc|b>||<c|inc|d>end";
    keywords_are_ordinary_names: "
        net net [pure=1] (in, end | connect, import)
        connect <in|inc|net> .. <net|inc|connect> || <end|inc[tab=pure] .. end .. end|import> end";
    prefix_is_case_blind_and_its_count_optional:
        "net main (a, b | c, d) connect <a,b|2DO:sum2|_1,d> .. mu:add .. 1t : inc|c> end";
    brackets_rename_by_position: "net main (a, b | c, d) connect <b,a|sum2|d,c> end";
    brackets_rename_by_key: "net main (a, b | c, d) connect <_2=a,_1=b|sum2|_2=c,_1=d> end";
    either_bracket_stands_alone:
        "net main (a | b, odd) connect <a|range .. parity|_1,odd> .. concat|b> end";
    empty_brackets_rename_nothing: "net main (_1 | _1) connect <|inc|> end";
    serial_binds_tighter_than_parallel:
        "net main (a, x | b, d) connect <a|inc|x> .. <x|inc|b> || <x|inc|d> end";
    parentheses_group: "net main (a | b, c) connect <a|inc|x> .. (<x|inc|b> || <x|add|c>) end";
    nets_nest_and_order_is_free: "
        net main (a | b)
          net four (in | out) connect <in|two|x> .. <x|two end
          net two (in | out) connect <in|one .. one|out> end
        connect <a|four|b> end
        net one (_1 | _1) connect inc end";
    numbers_are_exact: "
        net main (_1 | _1)
        connect inc[low=-9223372036854775808, high=18446744073709551615, x=0.1, y=-2E3, z=1.0] end";
    strings_have_json_escapes:
        r#"net main (_1 | _1) connect inc[s="Zoë \"q\" \\ \n \ud83d\ude00 # // end"] end"#;
    lists_and_records_hold_any_value: r#"
        net main [k=3] (_1 | _1)
        connect inc[v={sizes: [1, k, []], "a key": null, on: true, off: false, none: {}}] end"#;
    depths_are_constants_parameters_or_variables: "
        net main [k=2] (a:1, b:k, c:k+1, x:d | y:d+k, z:d-1)
        connect <a,b,c|~|> || <x|range .. range|y> || <x|add|z> end";
}
