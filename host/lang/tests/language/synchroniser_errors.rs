//! Each check of a synchroniser.

use ak_lang::Start;

snapshots! {
    unknown_and_repeated_states: "
        synch s (a |) { start: on a goto wiat; wait: on a goto elsewhere; b: on a; wait: on a; }
        net main (a |) connect s end";
    missing_start: "
        synch s (a |) { Start: on a goto start; }
        synch empty (|) {}
        net main (a |) connect s || empty end";
    unreachable_state: "
        synch s (a |) { start: on a; lost: on a goto start; }
        net main (a |) connect s end";
    unknown_channels: "
        synch s (left | out) {
          store m:lfet, n:out;
        start: on lef send this => otu;
          on out send this => left;
        }
        net main (left | out) connect s end";
    unknown_variables: "
        synch s [limit] (a | b) {
          state int(8) count;
        start: on a & cuont < limt send thsi => b;
          on a.(n) do twice = 2 * n send twice => b;
          on a send (a, twice) => b;
        }
        net main (a | b) connect s[1] end";
    names_declared_twice: "
        synch s [k] (a:d |) {
          store k:a; state int(8) d, x, x; state enum(p, q) e; state enum(q, p) f;
        start: on a.(n, n || n);
        }
        synch s (|) { start: }
        net main (a |) connect s[1] end";
    messages_are_not_integers: "
        synch s (a | b) {
          store m:a; state int(8) n;
        start: on a.(x || t) & this > 0 do m := x + 1, n := t, n := (x, t) goto next;
        next: on a & m do hled := this send hled => b;
        }
        net main (a | b) connect s end";
    constants_cannot_be_assigned: "
        net main [outer=1] (a |)
          tab [i:2] synch s [k=1] (a:d |) {
            state enum(low) level;
          start: on a.(i || t) do i := 1, k := 1, d := 1, low := 1, outer := 1, t := this;
          }
        connect s end";
    widths_limits_and_initial_values_are_constant: "
        tab [i:2, j:i] synch s (|) { state int(8) x = i, y = x; state int(y) z; start: }
        net main (|) connect s end";
    this_needs_a_message: "
        synch s (a:1 | b) { start: send this => b goto next; next: on a.@1 send (this, n = 1) => b; }
        net main (a | b) connect s end";
    pattern_cannot_hide_a_variable: "
        synch s (a |) { store t:a; state int(8) n; start: on a.(n || t); }
        net main (a |) connect s end";
    pattern_that_hides_a_constant_is_a_warning: "
        net main [n=1] (a | b)
          synch s (a:d | b:d) { start: on a & n; on a.@d send @d => b; on a.(n) send n => b; }
        connect s end";
    misspelt_variable_is_an_idle_alias: "
        synch s (a |) { state int(8) count; start: on a do cuont := count + 1, other = 1; }
        net main (a |) connect s end";
    store_that_is_surely_empty: "
        synch s (a | b) {
          store never:a, lost:a, sometimes:a;
        start: on a do lost := this;
          on a do sometimes := this goto next;
          on a goto next;
        next: on a send (never, sometimes) => b;
          on a do lost := (lost, this) send lost => b goto start;
        }
        net main (a | b) connect s end";
    cycles_that_neither_read_nor_send: "
        synch one (|) { state int(8) n; start: do n := n + 1; }
        synch two (a |) { start: on a goto ping; ping: goto pong; pong: goto ping; }
        net main (a |) connect one || two end";
    marks_that_do_not_fit: "
        synch s (a:d | b, c:d) {
        start: on a.@2; on a.@1000001;
          on a.(n) & n > 0 send @1 => b, @d+1 => c, @d-2 => c;
        }
        net main (a:1 | b, c) connect s end";
    matched_marks_that_never_fit: "
        synch s (a, b:1 |) { start: on a.@1; on b.@2; }
        net main (a, b |) connect s end";
    constants_without_a_value: "
        synch s [k] (a | b) {
          state int(64) x = 2^63;
        start: on a.(n) & n < 2^(64 - k) goto next;
          on a.(n) do x := n / k, x := n << 64, x := n^-1, x := -(-2^63), x := n && 1 / k;
        next:
        }
        net main (a | b) connect s[0] end";
    bad_numbers: "
        synch s (|) { state int(64) a = 9223372036854775808, b = 0x1ffffffffffffffff, c = 017, d = 0xg, e = 1e3; start: }
        net main (|) connect s end";
    bad_widths_are_reported_once: "
        synch s [bits] (|) { state int(bits) x, y; state int(0) z; start: }
        net main (|) connect s[64] || s[65] || s[66] end";
    parameters_are_integers: r#"
        synch s [k] (|) { start: }
        net main (|) connect s["x"] || s[1.5] || s[9223372036854775808] || s || s[j=1] || T:s[1] end"#;
    omitted_depth_is_flat: "
        synch flat (a | b) { start: on a send this => b; }
        net main (x | b) connect <x|range|a> .. flat end";
    unused_synchroniser_is_checked_too: "
        synch s (a | b) { start: on a send @1 => b; }
        net main (|) connect <|~|> end";
    synchroniser_is_not_started:
        "synch s (|) { start: }", Start { net: Some("s".to_owned()), ..Start::default() };
}
