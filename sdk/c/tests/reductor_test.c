#include "check.h"
#include "script.h"

/// Sends each even sum on its second output.
static ak_value *sum(ak_value *a, ak_value *b) {
    int64_t left = ak_as_int(a);
    int64_t total = left + ak_as_int(b);
    if (left == -1) {
        return ak_refuse_a("bad a");
    }
    return ak_outputs(total != 0 ? ak_int(total) : NULL, total % 2 == 0 ? ak_int(total) : NULL);
}
AK_REDUCTOR(sum, MO, .outputs = 2);

/// Keeps a list of the `b`s and a string with a dot for each, and refuses 13 too late.
static ak_value *collect(ak_value *a, ak_value *b) {
    ak_value *xs = ak_get_list(a, "xs");
    int64_t n = ak_as_int(b);
    ak_push(xs, b);
    ak_append(ak_get(a, "s"), ".", 1);
    return n == 13 ? ak_refuse("unlucky") : a;
}
AK_REDUCTOR(collect, DO);

TEST(a_result_is_sent_when_the_next_list_starts_and_the_last_is_returned) {
    set_up("sum", "{}");
    CHECK_TEXT(reduce("(1) 2 (3) 1 | 1 1 | (10) 21"), "[2:3] [3:4] | [] [1:6] | [0:6] [] | 31");
}

TEST(a_refused_b_is_skipped_if_a_is_as_it_was) {
    set_up("sum", "{}");
    CHECK_TEXT(reduce("(1) 2 null 4"), "[] [] 2!expected an integer, not null | 7");
    CHECK_TEXT(reduce("(2) -2"),
               "[] [] 1!the box has returned NULL, and a reductor must have a result | 2");
}

TEST(a_refusal_after_a_change_to_a_is_a_failed_step) {
    set_up("collect", "{}");
    CHECK_TEXT(reduce("({\"xs\":[],\"s\":\"\"}) 1 | 2 13"), "[] | failed at 1, b: unlucky");
}

TEST(a_is_blamed_by_name_or_for_its_own_flaw) {
    set_up("sum", "{}");
    CHECK_TEXT(reduce("(1) 1 (-1) 2"), "failed at 3, a: bad a");
    CHECK_TEXT(reduce("(true) 2"), "failed at 1, a: expected an integer, not true");
    CHECK_TEXT(reduce("(1) 2"), "[] [] | 3");
}

/// `a`, and then a great many 2s in runs of 1000.
static const char *long_list(const char *a, size_t count) {
    static ak_buffer text;
    text.size = 0;
    ak_buffer_add(&text, a, strlen(a));
    for (size_t at = 1; at <= count; at++) {
        ak_buffer_add(&text, at % 1000 == 0 ? "|2" : " 2", 2);
    }
    ak_buffer_add_char(&text, '\0');
    return text.bytes;
}

TEST(a_long_reduction_runs_in_flat_memory) {
    set_up("sum", "{}");
    CHECK_TEXT(strrchr(reduce(long_list("(1)", 300000)), '|'), "| 600001");
    CHECK(ak_step_arena.size < 1 << 20);
}

static size_t moves;

static ak_value *count_moves(ak_value *a, ak_value *b) {
    moves += a->born == AK_BORN_IN_STEP && ak_the_heap.now == AK_BORN_IN_STEP + 1;
    return collect(a, b);
}
AK_REDUCTOR(count_moves, DO);

TEST(a_growing_result_is_seldom_moved) {
    set_up("count_moves", "{}");
    const char *log = reduce(long_list("({\"xs\":[],\"s\":\"\"})", 200000));
    ak_reset();
    const ak_value *result = ak_parse(strchr(log, '{'));
    CHECK(ak_length(ak_get(result, "xs")) == 200000);
    CHECK(strspn(ak_get_string(result, "s").chars, ".") == 200000);
    CHECK(moves > 2 && moves < 20);
}
