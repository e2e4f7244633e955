//! What a check says about the fixed points that it has found.

use ak_lang::describe_fixed_points;

use crate::support::{check, outcome};

pub fn described(text: &str) -> String {
    let checked = check(text);
    let Some(network) = &checked.network else {
        panic!("{}", outcome(&checked));
    };
    describe_fixed_points(network, &checked.sources).concat()
}

macro_rules! descriptions {
    ($($name:ident: $text:expr;)*) => {$(
        #[test]
        fn $name() {
            let text = $text.replace("\n        ", "\n");
            let text = text.trim_start_matches('\n');
            snapshot!(format!("{text}\n\n======\n{}", described(text)));
        }
    )*};
}

descriptions! {
    condition_is_quoted_without_its_comments: "
        synch until (x | x, go) {
        start:
          on x.(n) & (n = 1 # done
                      || n < 0) send this => x;
          on x.?stop send this => x;
          on x.else send this => go;
        }
        net main (x | x) connect (until .. <go|inc|x>)* end";
    else_and_elseon_negate_the_others: "
        synch a (x | x, go) {
          start: on x.(n) & n > 1 send this => go; on x.?v; on x.@k; on x.else send this => x; }
        synch b (x | x) { start: on x.(m) & m = 0; elseon x.(n) send this => x; }
        net main (x | x, go) connect (a .. b)* end";
    paths_are_alternatives: "
        synch fork (x | p, q) { start: on x.(a) send this => p; on x.(b) send this => q; }
        synch even (q | x) { start: on q.(b) & b % 2 = 0 send this => x; }
        net main (x | x) connect (fork .. (<p|~|x> || even))* end";
    path_that_asks_nothing_is_always: "
        synch all (x | x) { start: on x.(n) & n > 0 send this => x; on x.else send this => x; }
        net main (x, y | x, y) connect (all || <y|~|y>)* end";
    streamlined_channels_and_reverse_states: "
        synch sieve (x, w | x, prime) {
          state int(32) p;
        start:  on x.(n) do p := n send this => prime goto filter;
        filter: on x.(n) & n % p != 0 send this => x; on w goto over;
        over:   on x send this => x;
        }
        net main (x, w | prime) connect sieve* end";
    variables_may_decide_a_reverse_fixed_point: "
        synch first (x | x, y) {
          state int(8) taken;
        start: on x & taken < 2 do taken := taken + 1 send this => y; on x.else send this => x;
        }
        synch late (z | z) {
          state int(1) open;
        start: on z & open send this => z; on z & !open do open := 1;
        }
        net main (x, z | x, y) connect (first || late)* end";
    inner_series_has_its_own_condition: "
        synch zero (x | x) { start: on x.(n) & n = 0 send this => x; }
        net main (x | x) connect zero** end";
    path_goes_round_a_loop_at_most_once: r"
        synch turn (y | x, back) { start: on y.(a) send this => back; on y.(b) send this => x; }
        net main (x | x) connect (<x,back|~|y> .. turn)\(back)* end";
}

snapshots! {
    parameters_that_shut_every_way_out_are_a_warning: "
        synch stop [on] (x | x) { start: on x.(n) & n = 0 && on send this => x; }
        net main (x | x) connect stop[1]* .. stop[0]* end";
    way_out_that_another_transition_hides_is_a_warning: "
        synch stop [on] (x | x) { start: on x & on; on x.else send this => x; }
        net main (x | x) connect stop[1]* end";
}
