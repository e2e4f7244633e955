#include "check.h"

TEST(a_wrong_access_says_what_was_wanted_and_what_was_found) {
    const ak_value *message = ak_parse("{\"s\":\"two\",\"x\":1.0,\"n\":-1,\"xs\":[1],"
                                       "\"big\":9223372036854775808}");
    CHECK_REFUSED(ak_get_int(message, "m"), "missing field `m`");
    CHECK_REFUSED(ak_get_int(message, "s"), "field `s` must be an integer, not \"two\"");
    CHECK_REFUSED(ak_get_int(message, "x"), "field `x` must be an integer, not 1.0");
    CHECK_REFUSED(ak_get_int(message, "big"),
                  "field `big` must be an integer below 2^63, not 9223372036854775808");
    CHECK_REFUSED(ak_get_uint(message, "n"), "field `n` must be an integer of 0 or more, not -1");
    CHECK_REFUSED(ak_get_record(message, "xs"), "field `xs` must be a record, not a list");
    CHECK_REFUSED(ak_get_bool(ak_null(), "b"), "expected a record, not null");
    CHECK_REFUSED(ak_at(ak_get(message, "xs"), 1), "index 1 is past the end of a list of length 1");
    CHECK_REFUSED(ak_as_int(ak_find(message, "m")), "the box has used NULL as a value");
    CHECK_REFUSED(ak_list(ak_outputs(NULL)), "the box has used ak_outputs(...) as a value");
    CHECK(ak_get_uint(message, "big") == 1ULL << 63 && ak_get_double(message, "n") == -1);
}

TEST(a_box_can_run_on_after_a_refusal_and_the_first_reason_stands) {
    ak_value *nothing = ak_get(ak_record(), "first");
    ak_push(ak_get_list(nothing, "xs"), NULL);
    ak_set(NULL, "n", ak_pop(nothing));
    ak_append(nothing, "x", 1);
    ak_set_at(nothing, 3, ak_at(NULL, 0));
    CHECK(ak_length(nothing) == 0 && ak_name_at(nothing, 0).length == 0);
    CHECK_TEXT(ak_get_string(nothing, "s").chars, "");
    CHECK_REFUSED(ak_refuse("second"), "missing field `first`");
}

TEST(a_reason_is_utf8_and_may_name_its_place) {
    CHECK_REFUSED(ak_refuse("%.3s", "éé"), "é?");
    CHECK_REFUSED(ak_fail_at("./boxes.c", 12, "%d%%", 5), "5% (boxes.c:12)");
    CHECK(ak_as_string(ak_format("%500d", 1)).length == 500);
}

TEST(values_change_in_place_and_a_copy_does_not) {
    ak_value *record = ak_record({"s", ak_string("a")}, {"gone", ak_null()}, {"xs", ak_list()});
    const ak_value *before = ak_copy(record);
    ak_value *xs = ak_get_list(record, "xs");
    ak_append(ak_get(record, "s"), "\"", 1);
    ak_push(xs, ak_int(1));
    ak_push(xs, ak_bool(true));
    ak_set_at(xs, 0, ak_uint(2));
    ak_remove(record, "gone");
    ak_remove(record, "absent");
    ak_set(record, "last", ak_pop(xs));
    CHECK_JSON(record, "{\"s\":\"a\\\"\",\"xs\":[2],\"last\":true}");
    CHECK_JSON(before, "{\"s\":\"a\",\"gone\":null,\"xs\":[]}");
    CHECK_TEXT(ak_name_at(record, 2).chars, "last");
}

TEST(a_string_can_be_appended_to_itself) {
    ak_value *string = ak_string("ab");
    for (int round = 0; round < 12; round++) {
        ak_append(string, string->chars, string->length);
    }
    CHECK(strspn(string->chars, "ab") == 8192 && string->length == 8192);
}

TEST(a_large_record_finds_its_fields_and_keeps_their_order) {
    enum { COUNT = 100000 };
    ak_value *record = ak_record();
    for (int n = 0; n < COUNT; n++) {
        ak_set(record, ak_format("k%d", n)->chars, ak_int(n));
    }
    ak_remove(record, "k0");
    record = ak_copy(ak_parse(ak_json(record)));
    for (int n = 1; n < COUNT; n++) {
        CHECK(ak_get_int(record, ak_format("k%d", n)->chars) == n);
        CHECK(ak_as_int(ak_at(record, (size_t)n - 1)) == n);
    }
    CHECK(ak_find(record, "k0") == NULL && ak_length(record) == COUNT - 1);
}

TEST(a_value_that_contains_itself_is_refused) {
    const char *reason = "a value contains itself, or nests over 1024 levels deep";
    ak_value *list = ak_list();
    ak_push(list, list);
    ak_push(list, list);
    CHECK_REFUSED(ak_json(list), reason);
    CHECK_REFUSED(ak_copy(list), reason);
}

TEST(scratch_memory_is_zeroed_and_aligned) {
    for (size_t size = 0; size < 40; size++) {
        const char *memory = ak_alloc(size + 1);
        CHECK((uintptr_t)memory % _Alignof(max_align_t) == 0 && memory[size] == 0);
    }
}
