//! Wrap-around connections.

snapshots! {
    every_shared_name_wraps: r"net main (a | b) connect (<a,back|~|x> .. <x|parity|b,back>)\ end";
    listed_names_wrap:
        r"net main (a | a) connect (<a,back|~|x> .. <x|parity|a,back>)\(back) end";
    excluded_names_stay_free:
        r"net main (a | a) connect (<a,back|~|x> .. <x|parity|a,back>)\(^a) end";
    pressure_goes_to_the_listed_inputs: r"
        net main (a, b | c)
        connect (<a,b,loose,p,q|~|x> .. <x|parity|p,y> .. <y|parity|q,c>)\(-a, b, loose) end";
    both_lists_at_once: r"
        net main (a | a, b)
        connect (<a,back|~|x> .. <x|parity|a,back>)\(back - a)
          || (<a,back|~|x> .. <x|parity|a,back>)\(^a - a)|b>
        end";
    postfix_inside_the_brackets_goes_first: r"
        net main (a | b, c) connect <_2=a|sum2\(_1)|b> || <a,back|sum2|back,c>\ end";
    gate_keeps_the_order_of_a_group: r"
        net main (p, q | c) connect <p,q|(<a,b,back|~|x> .. <x|parity|back,y>)\(-b)|c> end";
    producers_are_merged_and_consumers_get_copies: r"
        net main (a | b, c)
        connect (<a,back|sum2|back,b> || <a,back|sum2|back,c>)\ end";
    levels_count_the_loops_around_through_nets: r"
        net inner (x | y) connect (<x,p,q|~|z> .. <z|parity|p,w> .. <w|parity|q,y>)\(p)\(q) end
        net main (a | b) connect (<a,back|~|x> .. inner .. <y|parity|b,back>)\ end";
    cycle_keeps_a_vertex: r"net main (| b) connect <x|~|x>\ || (<p|~|q> .. <q|~|p,b>)\ end";
    only_the_wrapped_connection_is_marked: r"
        net main (a | b, c) connect (<back|~|x,c> .. <a,x|sum2|back,b>)\ end";
    wrapped_stream_may_go_straight_round_another_loop: r"
        net main (a | b) connect (<p|~|q> || <a,q|sum2|p,b>)\(p)\(q) end";
    wrapped_stream_that_has_ended_makes_no_channel: r"
        net main (a | b) connect (<a,back|mul|b,back>)\ end";
    depth_may_rise_and_fall_on_the_way: r"
        net main (a | b) connect (<a,back|~ .. range .. add .. parity|b,back>)\ end";
    loop_that_deepens_for_ever: r"
        net main (|) connect range\ || (add .. range .. range)\ end";
    loop_that_loses_a_fixed_depth: r"
        synch deep (_1:2 | _1:1) { start: on _1; }
        net main (|) connect deep\ end";
    loop_that_connects_nothing_is_a_warning: r"net main (a | b) connect <a|inc|b>\(-a) end";
    names_that_match_nothing: r"
        net one (a | b) connect (<a,back|sum2|back,b>)\(bakc) end
        net two (a | b) connect (<a,back|sum2|back,b>)\(a, b, back, back) end
        net three (a | b) connect (<a,back|sum2|back,b>)\(^c) end
        net main (input | b) connect (<input,back|sum2|back,b>)\(- inptu, back) end";
    unknown_box_in_a_loop_causes_no_other_error:
        r"net main (a | b) connect (<a,back|~ .. mystery)\(back - a) || (mystery)\ end";
    forgotten_backslash: "net main (a | b) connect <a,back|~|x> .. <x|parity|b,back> end";
}
