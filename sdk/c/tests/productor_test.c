#include "check.h"
#include "script.h"

#define SET_UP(name) CHECK_TEXT(set_up(name, "{}"), "ready")

static ak_value *halve(ak_value *message) {
    int64_t n = ak_as_int(message);
    if (n == 0) {
        return NULL;
    }
    return n % 2 == 0 ? ak_int(n / 2) : ak_refuse("%" PRId64 " is odd", n);
}
AK_TRANSDUCTOR(halve);

TEST(a_batch_is_one_emit_in_which_a_refusal_costs_only_its_input) {
    SET_UP("halve");
    CHECK_TEXT(transduce("2 7 0 [] 8", ""),
               "[0:1 4:4] 1!7 is odd 3!expected an integer, not a list done 5 | ");
    CHECK_TEXT(transduce("4", "9"), "[0:2] done 1 | ");
}

static ak_value *spell(ak_value *code) {
    return ak_outputs(code, ak_format("%c", (int)ak_as_int(code)));
}
AK_TRANSDUCTOR(spell, .outputs = 2, .help = "Says \"a\".", .passport = "<int | | int, string>");
AK_TRANSDUCTOR(spell, .name = "spell_once");

TEST(an_output_that_cannot_be_written_takes_the_others_with_it) {
    SET_UP("spell");
    CHECK_TEXT(transduce("97 255 98", ""),
               "[0:97 2:98] [0:\"a\" 2:\"b\"] 1!cannot send its result: a string is not UTF-8 "
               "after 0 bytes; ak_bytes can send any done 3 | ");
}

TEST(an_output_that_is_not_declared_is_refused) {
    SET_UP("spell_once");
    CHECK_TEXT(transduce("97", ""), "[] 0!the box has returned 2 outputs, so its declaration "
                                    "needs `.outputs = 2` done 1 | ");
}

TEST(the_description_has_what_was_declared) {
    CHECK(strstr(ak_describe(),
                 "{\"name\":\"spell\",\"category\":\"T\",\"outputs\":2,\"encoding\":\"json\","
                 "\"help\":\"Says \\\"a\\\".\",\"passport\":\"<int | | int, string>\"},"
                 "{\"name\":\"spell_once\",\"category\":\"T\",\"outputs\":1,"
                 "\"encoding\":\"json\"}") != NULL);
}

static ak_value *pad(ak_value *width) {
    return ak_format("%*s", (int)ak_as_int(width), "");
}
AK_TRANSDUCTOR(pad);

TEST(large_outputs_are_emitted_early_and_the_credit_is_then_obeyed) {
    SET_UP("pad");
    const char *log = transduce("200000 100000 0 0 0 0", "1 2");
    CHECK_TEXT(strstr(log, "done"), "done 2 | [2:\"\"] done 3 | [3:\"\" 4:\"\"] done 5 | ");
}

static ak_value *tags;

static void set_up_tag(ak_value *parameters) {
    tags = ak_get_list(parameters, "tags");
    ak_push(tags, ak_get(ak_variables(), "t"));
}

static ak_value *tag(ak_value *message) {
    ak_value *tagged = ak_list(tags);
    ak_push(ak_as_bool(message) ? ak_at(tagged, 0) : tags, message);
    return tagged;
}
AK_TRANSDUCTOR(tag, .parameters = "tags, spare", .set_up = set_up_tag);

TEST(parameters_are_checked_by_name_and_by_set_up) {
    CHECK_TEXT(set_up("tag", "{}"), "bad parameters: missing field `tags`");
    CHECK_TEXT(set_up("tag", "{\"tag\":1}"), "it has no parameter `tag`; it takes `tags`, `spare`");
    CHECK_TEXT(set_up("halve", "{\"x\":1}"), "it takes no parameters, but was given `x`");
    CHECK_TEXT(set_up("absent", "{}"), "no box in this component is named `absent`");
}

TEST(what_set_up_made_lasts_and_no_step_can_change_it) {
    CHECK_TEXT(set_up("tag", "{\"tags\":[1]}"), "ready");
    CHECK_TEXT(transduce("true false true", ""),
               "[0:[[1,\"int\",true]] 2:[[1,\"int\",true]]] 1!the box has changed a value from "
               "set-up, which later steps need; change an ak_copy of it done 3 | ");
}

/// Refuses to go past 3.
static ak_value *upto(ak_value *limit, uint8_t *sent) {
    if (++*sent > ak_as_int(limit)) {
        return NULL;
    }
    return *sent == 4 ? ak_refuse("too far") : ak_int(*sent);
}
AK_INDUCTOR(upto, uint8_t);

TEST(short_inductions_share_an_emit_and_a_refusal_keeps_what_was_sent) {
    SET_UP("upto");
    CHECK_TEXT(induce("2 0 9 1", "99"), "[0:1 0:2 2:1 2:2 2:3 3:1] 2!too far done 4 | ");
}

TEST(no_credit_within_an_input_gives_a_continuation_that_makes_the_rest) {
    SET_UP("upto");
    CHECK_TEXT(induce("1 3 2", "3"), "[0:1 1:1] done 1 | *{\"input\":3,\"cursor\":\"AQ==\"}");
    CHECK_TEXT(induce("*{\"cursor\":\"AQ==\",\"input\":3} 1", "1 9"),
               "[0:2] done 0 | [0:3 1:1] done 2 | ");
    CHECK_TEXT(induce("1 3", "2"), "[0:1] done 1 | ");
    CHECK_TEXT(induce("*{\"input\":3,\"cursor\":\"\"} 1", "9"),
               "[1:1] 0!cannot read its own continuation: its cursor has 0 bytes, not 1 done 2 | ");
}

/// Sends the leaves of nested lists, last first. Its cursor is a stack.
static ak_value *leaves(ak_value *tree, ak_value *cursor) {
    if (ak_find(cursor, "stack") == NULL) {
        ak_set(cursor, "stack", ak_list(tree));
    }
    ak_value *stack = ak_get_list(cursor, "stack");
    if (ak_length(stack) == 0) {
        return NULL;
    }
    ak_value *top = ak_pop(stack);
    if (ak_kind_of(top) != AK_LIST) {
        return top;
    }
    for (size_t at = 0; at < ak_length(top); at++) {
        ak_push(stack, ak_at(top, at));
    }
    return ak_outputs(NULL);
}
AK_INDUCTOR(leaves, ak_value);

TEST(a_cursor_may_be_a_record_that_grows) {
    SET_UP("leaves");
    const char *continuation = "*{\"input\":[[1,2],3],\"cursor\":{\"stack\":[1,2]}}";
    CHECK_TEXT(strchr(induce("[[1,2],3]", "3"), '*'), continuation);
    CHECK_TEXT(induce(continuation, "9"), "[0:2 0:1] done 1 | ");
}

static ak_value *churn(ak_value *input, ak_value *cursor) {
    int64_t count = ak_length(cursor) > 0 ? ak_get_int(cursor, "count") : 0;
    ak_set(cursor, "count", ak_int(count + 1));
    CHECK(ak_step_arena.size < 1 << 20);
    return count < ak_as_int(input) ? ak_outputs(NULL) : NULL;
}
AK_INDUCTOR(churn, ak_value);

TEST(a_long_induction_runs_in_flat_memory) {
    SET_UP("churn");
    CHECK_TEXT(induce("100000", "999999"), "[] done 1 | ");
}

static ak_value *drain(ak_value *list, const char *unused) {
    (void)unused;
    return ak_pop(list);
}
AK_INDUCTOR(drain, char);

TEST(an_inductor_cannot_change_its_input) {
    SET_UP("drain");
    CHECK_TEXT(induce("[1]", "9"), "[] 0!the box has changed its input, which later steps need; "
                                   "change an ak_copy of it done 1 | ");
}
