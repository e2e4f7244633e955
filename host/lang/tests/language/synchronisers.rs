//! The report's figures, and a good example of each rule of a synchroniser.

snapshots! {
    comma_may_separate_transitions: "
        synch s (a | b) {
          state int(8) x;
        start: on a.(n) & n > 1 send this => b, on a.(m) do x := m, elseon a goto t,
        t: on a.(n) goto u, on a.else do x := 0,
        u: on a.@0 goto over, on a send this => b,
        over:
        }
        net main (a | b) connect s end";
    mark_too_deep_for_a_variable_depth_never_fires: "
        synch s (a:d | b:d) {
        start: on a.@1 send @1 => b goto deep; on a.else send this => b;
        deep: send @1 => b goto start;
        }
        net main (a:0 | b) connect s end";
    stores_need_no_commas: "
        synch s (a, b |) { store x:a y:a,b z:b; start: on a; on b; }
        synch t (c |) { store x:c y:c start: on c }
        net main (a, b, c |) connect s || t end";
    repeated_label_adds_to_its_state: "
        synch s (a | b) { start: on a.(n) send n => b; start: elseon a, start: on a.@0; }
        net main (a | b) connect s end";
    zip2_of_the_report: "
        synch zip2(a:0,b:0 | c:0)
        {
            store ma:a, mb:b;

        start:	on a do
                ma:= this
                goto s1;
            on b do
                mb:= this
                goto s2;

        s1: 	on b send (ma,this) => c 	goto start;
        s2:	on a send (mb,this) => c 	goto start;
        }
        net main (a, b | c) connect zip2 end";
    counter_of_the_report: "
        synch counter (a, c | b, error)
        {
            state int(8) count;

        start:  do count:=0 goto work;

        work:   on a & count < 255 do
                count := count+1, cnt =count
                send (cnt, this) => b
                goto work;

                on a & count=255 do
                count := 0, errcode = -1, cnt:=0
                send errcode => error,   (cnt, this) =>b
                goto start;

                on c.(cnt) do count:=cnt;
        }
        net main (a | b, error) connect counter end";
    configurable_counter_of_the_report: "
        synch counter [bits] (a, c | b, error)
        {
                state int(bits) count;

        start:  do count:=0 goto work;

        work:   on a & count < 2^bits-1 do
                count := count+1, cnt=count
                send (cnt,this) => b
                goto work;

                on a & count=2^bits-1 do
                count := 0, errcode=-1, cnt=0
                send errcode  => error,   (cnt,this) =>b

                on c.(cnt) do count:=cnt;
        }
        net main (a, c | b, error) connect counter[4] end";
    list_merge_of_the_report: "
        synch listMerge (a:d, b:d | c:d+1)
        {

        start:  on a.@k & k=d send this => c goto alt;
                on a.else send this => c goto start;

        alt:    on b.@k & k=d send @k+1 => c goto start;
                on b.else send this => c goto alt;
        }
        net main (a:2, b | c) connect listMerge end";
    declarations: "
        synch s [bits=3] (foo, bar |) {
          store x:foo,bar, y:rest
          state int(bits) plain, wrapped = -1, most = 2^bits - 2; state int(64) signed = -1;
          state enum(off, on) lamp, lit = on; state enum(off, on, broken) fuse = broken
        start: on foo.(n || rest) & lamp = on do y := rest;
        }
        net main (foo |) connect s end";
    patterns: "
        synch s (a:1 | b:1) {
        start: on a; on a.else; on a.@0; on a.@1; on a.@k & k & 1;
          elseon a.(x); on a.(x, y || t) send (t, y) => b; on a.(|| t);
          elseon a.?v; on a.?v(x || t) & x & x > 1;
        }
        net main (a | b) connect s end";
    messages: "
        synch s [k=7] (a | b:1) {
          store m:a;
        start: on a.(n) send n => b, k => b, x = n = 1 => b, nil => b, @1 => b, @n => b;
          on a send ?v => b, ?v nil => b, ?v this => b, ?v (this, y = 2) => b, (nil, this) => b;
          on a.(n) do m := this, m := (m, n), m := ?v m, m := nil, m := n send m => b;
        }
        net main (a | b) connect s end";
    target_chooses_between_a_record_and_a_comparison: "
        synch s (a | b) {
          store m:a; state int(1) flag;
        start: on a.(x, y) do m := (x = 1 && y), flag := (x = 1 && y) send m => b;
        }
        net main (a | b) connect s end";
    aliases_and_fields_can_be_assigned_again: "
        synch s (a | b) { start: on a.(n) do n := n + 1, t = n, t := t * t send (n, t) => b; }
        net main (a | b) connect s end";
    start_may_stand_anywhere_and_a_state_may_be_empty: "
        synch s (a |) { last: middle: on a goto last start: goto middle }
        net main (a |) connect s end";
    keywords_are_ordinary_names: "
        synch synch (on, net | send) {
          state int(8) do, next, xor;
        start: on on do do := xor xor next send (do) => send goto goto
        goto: on net send (next) => send goto on
        on: on on.(this) send this => send goto store
        store:
        }
        net main (on, net | send) connect synch end";
    parameters_come_from_the_use_and_from_the_nets_around: "
        net main [base=100, label=\"unread\"] (_1 | _1)
          synch plus [step, times=step] (_1 | _1) {
          start: on _1.(n) send (n = n + (base + step * times)) => _1;
          }
        connect plus[2] .. plus[times=3, step=4] .. plus[2, 2] end";
    each_depth_gets_its_own_machine: "
        synch close (_1:d | _1:d) { start: on _1.@0 & d > 0 send @d => _1; on _1 send this => _1; }
        net main (_1 | _1) connect close .. range .. close .. close end";
    brackets_go_by_header_order_or_by_key: "
        synch s (p, q | r) { start: on p send this => r; on q; }
        net main (a, b | c, d) connect <a,b|s|c> || <q=a|s|r=d> end";
    cycle_without_input_may_send: "
        synch naturals (| a) { state int(64) n; start: do n := n + 1 goto next; next: send n => a goto start; }
        net main (| a) connect naturals end";
    what_cannot_be_reached_in_a_use_is_no_error: "
        synch s [k] (a:d | b:d) {
        start: on a.@1 & d > 0 send @1 => b;
          on a.(n) & n > 0 && k != 0 goto divide;
          on a.(n) send (n = k ? n / k : n ? 1 / k : 0) => b;
        divide: send (n = 1 / k) => b, @2 => b goto start;
        }
        net main (a | b) connect s[0] end";
    unused_synchroniser_is_not_held_to_its_least_depths: "
        synch s [k] (a:d, gone:-1 | b:d, c:0) { start: on a.@1 send @2 => b; on a & k send @1 => c; }
        net main (|) connect <|~|> end";
}
