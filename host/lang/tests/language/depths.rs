//! Depth inference and its errors.

snapshots! {
    each_category_has_its_rule: "
        net main (a:1, lists:3 | t, i, m1, m2, d1, d2)
        connect <a|inc|t> || <a|range|i> || <lists|running|m1,m2> || <a,lists|sum2|d1,d2> end";
    flat_stream_stays_flat_through_reductors: "net main (a | b:0) connect <a|add .. add|b> end";
    depth_is_inferred_upwards_through_reductors: "net main (a | b:1) connect <a|add .. add|b> end";
    reductor_then_inductor_can_keep_a_depth:
        "net main (a:d | b:d) connect <a|add .. range|b> end";
    depth_is_inferred_for_each_use: "
        net same (_1:d | _1:d) connect inc end
        net main (a | b) connect <a|same .. range .. same|b> end";
    ended_stream_fits_any_depth: "net main (a:2 | b, c:5) connect <a,loose|~|b> end";
    deep_merge_is_one_warning: "
        net both (_1 | _1) connect inc || inc end
        net main (a | b) connect <a|both .. range .. both .. both|b> end";
    merge_of_unequal_depths:
        "net main (a | c:7) connect <a|~|x,y> .. <x|range|z> .. <y,z|~|c> end";
    merge_by_name_of_unequal_depths: "net main (a:0, b:2 | c) connect <a|inc|c> || <b|inc|c> end";
    depth_that_would_rise_for_ever: "net main (a:d | b:d) connect <a|add .. range .. range|b> end";
    output_disagrees_with_its_header: "net main (a:0 | b:1, c:0) connect <a|add|b> || <a|range|c> end";
    each_bad_use_of_a_net_is_an_error: "
        net flat (_1:0 | _1) connect inc end
        net main (a | b, c)
        connect <a|range .. flat|b>
          || <a|range .. range .. flat|c>
        end";
    parameters_that_are_no_depths: r#"
        net deep [k] (_1:k-1 | _1) connect inc end
        net main (_1:-1 | _1:1.5) connect deep["two"] .. deep[0] end"#;
    channel_past_the_greatest_depth: "net main (a:1000000 | b) connect <a|range|b> end";
    misspelt_parameter_as_a_depth_is_a_warning:
        "net main [levels=2] (a:level | b) connect <a|inc|b> end";
}
