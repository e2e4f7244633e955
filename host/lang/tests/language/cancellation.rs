//! Channels of depth -1.

const LOWER: &str = "
        synch lower (a:d | b:d-1, all:d) { start: on a send this => all; on a.@k & d > 0 send @k-1 => b; }
        ";
const LOG: &str = "
        synch log [verbose] (a | b, log:verbose-1) {
        start: on a & verbose send this => b, this => log; on a.else send this => b;
        }
        ";
const CONTROL: &str = "
        synch s [k] (a, control:k |) { start: on a; on control; }
        ";

snapshots! {
    cancelled_output_need_not_be_wired: &format!("{LOG}net main (a | b) connect log[0] end");
    output_that_is_not_cancelled_must_be: &format!("{LOG}net main (a | b) connect log[1] end");
    consumer_of_a_cancelled_output_has_any_depth:
        &format!("{LOG}net main (a | b, log:3) connect log[0] end");
    variable_is_not_lifted_to_avoid_cancelling:
        &format!("{LOWER}net main (a | c:0, all) connect lower .. <b|inc|c> end");
    deep_consumer_lifts_the_variable: &format!("{LOWER}net main (a | b:1, all) connect lower end");
    output_that_comes_back_later_must_be_wired:
        &format!("{LOWER}net main (a | all:1) connect lower end");
    cancelled_input_is_gone: &format!("{CONTROL}net main (a |) connect s[-1] end");
    cancelled_input_cannot_be_fed: &format!("{CONTROL}net main (a, control |) connect s[-1] end");
    live_stream_lifts_an_input_and_a_cancelled_one_does_not: &format!("{LOWER}\
        synch sink (b:d-1 | deep:d) {{ start: on b; }}
        net main (a, x | all, p, q) connect lower .. sink|p> || <x|sink|q> end");
    channel_may_be_cancelled_all_round_a_loop: r"
        synch s [k] (a, back:k | back:k) { start: on a; on back; }
        net main (a |) connect s[-1]\(-a) end";
    depth_is_lifted_to_minus_one_and_no_further: "
        synch s (a:d | b:d-3) { start: on a; }
        net main (a |) connect s end";
    depth_below_minus_one: "
        synch s [k] (a:d | b:d-2, c:k) { start: on a; }
        net main (a:0 |) connect s[-2] end";
    cancelled_output_of_a_net_need_not_be_wired: &format!("{LOG}\
        net main (a | b) connect outer[0] end
        net outer [v] (a | b, notes) connect inner[v]|b, notes> end
        net inner [v] (a | b, log) connect log[v] end");
    output_of_a_net_that_is_not_cancelled_must_be: &format!("{LOG}\
        net main (a | b) connect inner end
        net inner (a | b, log) connect log[1] end");
    cancelled_output_may_be_closed: "
        synch s (a | b:-1) { start: on a.@0 send @0 => b; }
        net main (a |) connect s end";
    send_to_a_cancelled_output: "
        synch s (a | b:-1) {
        start: on a.(n) & n > 0 send this => b;
          on a.@0 send nil => b;
        }
        net main (a |) connect s end";
}
