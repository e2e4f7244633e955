//! Each syntax error, and how reading goes on after it.

snapshots! {
    missing_operand: "net main (a | b)\nconnect <a|inc .. |b> end";
    missing_operand_before_end: "net main (a | b) connect <a|inc .. end";
    empty_wiring: "net main (|) connect end";
    missing_operator: "net main (a | b) connect <a|inc inc|b> end";
    arrow_for_dots: "net main (a | b) connect <a|inc -> inc|b> end";
    unclosed_group: "net main (a | b) connect (<a|inc .. (inc|b>) end";
    unclosed_left_bracket: "net main (a | b) connect <a inc|b> end";
    unclosed_right_bracket: "net main (a | b) connect <a|inc|b end";
    unclosed_arguments: "net main (_1 | _1) connect inc[k=1 .. inc end";
    missing_value: "net main (_1 | _1) connect inc[k=] end";
    field_without_a_value: "net main (_1 | _1) connect inc[k={a}] end";
    prefix_without_a_box: "net main (a | b) connect <a|1T:|b> end";
    header_without_a_bar: "net main (a, b) connect <a|inc|b> end";
    header_without_channels: "net main connect inc end";
    header_without_a_name: "net (a | b) connect <a|inc|b> end";
    trailing_comma: "net main (a, | b) connect <a|inc|b> end";
    missing_depth: "net main (a: | b) connect <a|inc|b> end";
    missing_shift: "net main (a:d | b:d+) connect <a|inc|b> end";
    hyphen_in_a_name: "net word-count (a | b) connect <a|inc|b> end";
    import_without_quotes: "import words\nnet main (a | b) connect <a|count|b> end";
    import_inside_a_net: r#"net main (a | b) import "x.ak" connect <a|inc|b> end"#;
    missing_end_at_the_end_of_the_file: "net main (a | b) connect <a|inc|b>\n\n# Nothing more.";
    missing_end_before_the_next_net: "
        net first (a | b) connect <a|inc|b>
        net main (a | b) connect first end";
    missing_connect: "
        net first (a | b) <a|inc|b> end
        net main (a | b) connect first end";
    missing_body: "
        net user (a | b) connect main end
        net first (a | b)
        net main (a | b) connect first end";
    body_without_a_header: "connect inc end";
    misspelt_keywords: r#"
        improt "x.ak"
        nett one (a | b) connect <a|inc|b> end
        net two (a | b) conect <a|inc|b> end
        net three (a | b) connect <a|inc|b> edn
        net main (a | b)
          ent four (a | b) connect <a|inc|b> end
        connect one || two || three || four end"#;
    semicolon_and_block_comment: "
        net one (a | b) connect <a|inc|b> end;
        net main (a | b) /* why */ connect one end";
    every_piece_is_still_checked: "
        net main (a | b)
          net one (a b | c) connect <a|inc[k=size] .. rnage|c> end
          net two (a | b) connect <a|inc ..|b> end
        connect <a|one .. two .. <x|parity|b,odd> end";
    unclosed_string: "net main (_1 | _1) connect inc[s=\"open\\\"] end";
    bad_literals: "
        net main (_1 | _1)
        connect inc[a=\"C:\\data\", b=\"\\ud800\", c=\"a\tb\", d=18446744073709551616, e=1e999] end";
    single_quotes: "net main (_1 | _1) connect inc[s='x'] end";
    characters_from_a_word_processor: "
        net one\u{a0}(a | b) connect <a|inc[s=“x”]|b> end
        net two (a | b\u{200b}) connect <a|inc … inc|b> end
        net größe (a | b) connect <a|inc[k=–1]|b> end";
    unknown_category: "net main (a | b) connect <a|1TT:inc .. 2:inc .. 999T:inc|b> end";
    bad_wrap_around_lists: r"
        net one (a | b) connect (<a|inc|b>)\(^) end
        net two (a | b) connect (<a|inc|b>)\(a -) end
        net main (a | b) connect (<a|inc|b>)\(a b) end";
    bad_synchroniser_headers: "
        synch one (a, b) { start: on a; }
        tab [i] synch two (a | b) { start: on a; }
        synch three (a | b) start: on a;
        tab [i:2] lockstp synch four (a | b) { start: on a; }
        tab [i:2 synch five (a | b) { start: on a send i => b; }
        sync six (a | b) { start: on a; }
        net main (a | b) connect one || two || three || four || five || six end";
    bad_declarations: "
        synch one (a |) { store held; start: on a; }
        synch two (a |) { state long n; start: on a; }
        synch three (a |) { state int n; start: on a; }
        synch four (a |) { start: on a; state int(8) n; }
        synch five (a |) { of a; }
        net main (|) connect <|~|> end";
    bad_triggers: "
        synch one (a |) { start: on a && 1; }
        synch two (a |) { start: on a.x; }
        synch three (a |) { start: on a.(x, || t); }
        synch four (a |) { start: on a.@; }
        synch five (a |) { start: on a & ; }
        net main (|) connect <|~|> end";
    bad_clauses: "
        synch one (a | b) { start: on a do x: = -1; }
        synch two (a | b) { start: on a send this -> b; }
        synch three (a | b) { start: on a sned this => b; }
        synch four (a | b) { start: on a send this => b do x = 1; }
        synch five (a | b) { start: on a send (n = (1 + 2, this) => b; }
        synch six (a | b) { start: on a send => b; }
        synch seven (a | b) { start: on a do x = 1 ? 2; }
        net main (|) connect <|~|> end";
    unclosed_synchroniser_keeps_its_header: "
        synch pass (a | b) { start: on a send this => b;
        net main (a | c) connect pass end";
}
