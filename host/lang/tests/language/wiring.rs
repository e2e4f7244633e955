//! Copies, merges, loose ends and renaming.

snapshots! {
    header_input_is_copied_to_every_reader: "net main (a | b, c) connect <a,a|mul|b> || <a|inc|c> end";
    outputs_of_one_name_are_merged_then_copied:
        "net main (a | b, c) connect <a|parity|x,x> .. (<x|inc|b> || <x|inc|c>) end";
    header_output_merges_its_producers: "net main (a | b) connect <a|inc|b> || <a|add|b> end";
    tilde_merges_and_copies: "net main (a, b | c, d) connect <a,b|~|c,d> end";
    tilde_with_one_input_vanishes: "net main (a | b, c) connect <a|~ .. ~|b,c> end";
    tilde_without_outputs_discards:
        "net main (a, c:1 | b) connect <a|parity|b,odd> .. <odd,c|~|> end";
    what_nothing_feeds_has_ended:
        "net main (a | b, c, d, e) connect <a,loose|mul|b,c> || <|~|d> end";
    prefix_and_key_add_surplus_outputs:
        "net main (a | b, _2, c) connect <a|2T:inc|b> || <a|inc|_3=c> .. <_1|~|> end";
    keys_rename_all_at_once: "net main (_1 | _1, _2) connect parity|_1=_2,_2=_1> end";
    net_is_renamed_in_header_order_or_by_key: "
        net scale (by, list | out) connect <by,list|mul|out> end
        net main (a, by | b, c) connect <a,by|scale|b> || <list=a|scale|out=c> end";
    group_is_renamed_in_written_order_or_by_key: "
        net main (a, b | c, d) connect <a,b|(<z|range .. add|y> || <x|inc|w>)|w=c,y=d> end";
    loose_outputs: "net main (a | even) connect <a|parity|even,odd> || <a|parity|even> end";
    default_names_do_not_meet_the_header: "net main (a | b) connect inc end";
    unread_input: "net main (a, spare | b) connect <a|inc|b> end";
    misspelt_channels: "
        net main (lines | total)
        connect <line|inc|middle> .. <midle|add|totl> end";
    parallel_does_not_wire: "net main (a | b) connect <a|inc|x> || <x|inc|b> end";
    output_used_up_inside_is_a_warning: "net main (a | b, c) connect <a|inc|b> .. <b|inc|c> end";
    too_many_names_in_a_bracket: "
        net once (a | b) connect <a|inc|b> end
        net main (a, x | b) connect <a,x|inc .. <_1|once|y,z> .. <y,z|(inc)|b> end";
    bad_keys: "
        net once (input | output) connect <input|inc|output> end
        net main (a | b)
        connect <inptu=a|once|b=output>
          || <_2=a|inc|_1=b,_1=c>
          || <a,_2=a|mul|b>
          || <_1=a|~|b>
        end";
    unknown_box_hides_no_other_error:
        "net main (a, spare | b) connect <a|rnage|x> .. <x|parity|b,odd> end";
    unknown_box_causes_no_other_error:
        "net main (a:1, x:3 | b:0) connect <a|parity|p,q> .. mystery .. <x|inc|b> end";
}
