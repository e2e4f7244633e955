//! Fixed-point series: their channels, their depths, and what counts as a way out.

snapshots! {
    mark_that_can_never_leave_is_a_warning: "
        synch s (x:d | o:d, go:d) { start: on x.(n) & n >= 5 send this => o; on x.else send this => go; }
        net main (x:1 | o) connect (s .. <go|inc|x>)* end";
    lists_from_every_replica_are_mixed: "net main (w:1 | o) connect (<w|range|o>)* end";
    marks_go_round_stateless_series_with_no_warning: "
        synch s (x:d | x:d, go:d) { start: on x.(n) & n >= 5 send this => x; on x.else send this => go; }
        net main (x:1 | x) connect ((s .. <go|inc|x>)* .. s .. <go|inc|x>)* end";
    matched_channel_with_a_fixed_point_is_an_output: "
        synch until (x | x, go) { start: on x.(n) & n = 1 send this => x; on x.else send this => go; }
        net main (x | x) connect (until .. <go|inc|x>)* end";
    unmatched_output_is_a_way_out_and_other_channels_are_no_outputs:
        "net main (a | b) connect <a|(<x|parity|x,odd>)*|b> end";
    brackets_see_the_channels_in_the_order_of_the_operand: "
        net main (p, q, r | s, t)
        connect <p,q,r|(<z|parity|z,y> || <m|~|m> || <a|~|>)*|s,t> end";
    unmatched_input_gives_each_replica_one_level_less: "
        net main (x, flat, deep:2 | x, y, z)
        connect (<x|~|x> || <flat|inc|y> || <deep|inc|z>)* end";
    depth_inside_a_replica_lifts_the_list_outside: "
        synch deep (w:1 | y) { start: on w; }
        net main (w | y) connect deep* end";
    list_that_nothing_feeds_may_be_cancelled: "
        synch pass (x, off:-1 | x) { start: on x send this => x; }
        net main (x | x) connect pass* end";
    path_crosses_nets_that_are_declared_later: "
        net main (x | x) connect outer* end
        net outer (x | x) connect <x|inner|x,go> .. <go|inc|x> end
        net inner (a | b, c) connect <a|choose|b,c> end
        tab [i:4] synch choose (a | b, c) {
          start: on a.(n) do half = n / 2 send (half) => c; elseon a send this => b; }";
    path_crosses_gates_and_wrap_around_channels: r"
        net main (x | x) connect (<x|~|back> || <back|~|x>)\(back - x)* end";
    path_crosses_an_inner_series_by_its_fixed_point: "net main (_1 | _1) connect (~)** end";
    postfixes_mix_and_levels_count_the_loops_outside: r"
        net main (a | b)
        connect ((<a,far,near|~|x> .. <x|parity|near,y> .. <y|parity|round,b>)\(near)*
          .. <round|~|far>)\* end";
    box_on_the_path: "net main (x | x) connect (<x|inc|x>)* end";
    pure_net_on_the_path: "
        pure net same (x | x) connect <x|~|x> end
        net main (x | x) connect same* end";
    copy_on_the_path: "
        net one (x | x) connect (<x|~|x,y> .. <y|~|>)* end
        net main (x | x) connect (<x|~|x> || <x|~|>)* end";
    transitions_that_do_more_than_pass_on: "
        synch busy (x | x) {
          state int(8) k;
        start:
          on x.(a) do k := k + 1 send this => x;
          on x.(b) send (b) => x;
          on x.(c) send this => x, this => x;
          on x.(d) send this => x goto rest;
        rest:
          on x send this => x;
        }
        net main (x | x) connect busy* end";
    start_states_that_let_no_data_through: "
        synch eager (x | x) { start: on x send this => x; send nil => x; }
        synch marks (y | y) { start: on y.@k send this => y; }
        synch drops (z | z) { start: on z; }
        net main (x, y, z, w | x) connect (eager || marks || drops || <w|take[1]|w>)* end";
    path_must_end_on_its_own_name: "net main (x, y | x) connect (<x|~|y> || <y|~|x>)* end";
    inner_series_without_that_fixed_point:
        "net main (x | x) connect ((<x|parity|x,y>)* .. <y|~|x>)* end";
    operand_without_outputs: "net main (x |) connect <x|~|>* end";
    channel_without_a_fixed_point_cannot_be_renamed:
        "net main (x | a, b) connect (<x|parity|x,y>)*|x=a,y=b> end";
    carried_channel_keeps_its_depth: "net main (x | y) connect (<x|range .. parity|x,y>)* end";
    errors_inside_cause_no_others: "
        synch broken (x | x) { start: on x send this => z; }
        net one (x | x) connect broken* end
        net two (x | x) connect (<x|mystery|x>)* end
        net three (x | x) connect mystery* end
        net main (x | x) connect main* end";
}
