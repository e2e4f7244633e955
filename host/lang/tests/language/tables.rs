//! Synch-tables.

snapshots! {
    limits_are_constants_and_indices_are_integers: "
        tab [row:rows * 2, column:0x10] lockstep synch cell [rows] (a | b) {
        start: on a.(row, n) & column > 0 send (n, place = 16 * row + column, row = 0) => b;
        }
        net main (a | b) connect cell[4] end";
    limit_may_admit_every_index: "
        tab [key:2^63] synch s (a | b) { start: on a send this => b; }
        net main (a | b) connect s end";
    limit_below_one: "
        tab [i:n, j:0] synch s [n] (a |) { start: on a; }
        net main (a |) connect s[-1] end";
    mark_in_answer_to_data_is_a_warning: "
        tab [i:2] synch s (a:1 | b:1) {
        start: on a.(n) & n = 0 send @1 => b;
          on a.(n) & n = 1 goto close;
          on a.(n) & n = 2 send @0 => b;
          on a.@1 send @1 => b;
        close: send @1 => b goto start;
        }
        net main (a | b) connect s end";
    large_table_cannot_send_data_on_a_mark: "
        tab [i:1000, j:n] synch total [n] (a | b) {
          state int(64) sum;
        start: on a.(x) do sum := sum + x;
          on a.@0 send sum => b;
        }
        net main (a | b) connect total[1000] || total[1001] end";
    large_table_cannot_read_its_index_on_a_later_mark: "
        tab [i:2^40] synch s (a:1 |) {
          state int(8) marks;
        start: on a.@1 & marks < 20 do marks := marks + 1;
          elseon a.@1 & i = 0;
        }
        net main (a |) connect s end";
    large_table_needs_a_guard_that_stops_short_of_its_index: "
        tab [i:2^40] synch s (a |) { state int(1) seen; start: on a do seen := 1; on a.@0 & seen & i > 0; }
        net main (a |) connect s end";
    large_table_cannot_send_data_at_its_start: "
        tab [i:2^62, j:2^62] synch s (| b) { start: send nil => b goto over; over: }
        net main (| b) connect s end";
    large_table_may_guard_its_data_and_pass_marks_on: "
        tab [i:2^40] synch total (a:1 | b:1) {
          store mark:a; state int(64) sum, marks; state int(1) seen;
        start: on a.(n) do sum := sum + n, seen := 1;
          on a.@0 & seen && i > 0 send sum => b;
          on a.@1 do marks := marks + 1, mark := this goto pass;
          on a.else send nil => b;
        pass: send mark => b goto start;
        }
        net main (a | b) connect total end";
}
