#include <math.h>
#include <stdlib.h>

#include "check.h"

#define CHECK_SURVIVES(json) CHECK_JSON(ak_parse(json), json)

TEST(values_of_every_kind_survive) {
    CHECK_SURVIVES("[null,true,false,\"\",[],{},[[1],{\"\":{\"b\":1,\"a\":2}}]]");
    CHECK_SURVIVES("[0,-1,9007199254740993,-9223372036854775808,18446744073709551615]");
    CHECK_SURVIVES("[0.0,-0.0,1.0,0.1,-2.5,0.30000000000000004,5e-324,1e+300,1e+15]");
    CHECK_SURVIVES("\"\\u0000\\u001f\\\"\\\\\\n\\t é € 😀 and a long plain stretch\\r\"");
    CHECK_JSON(ak_parse(" {\t\"a\" : [ 1E2 , 1.50 ] }\r\n"), "{\"a\":[100.0,1.5]}");
    CHECK_JSON(ak_parse("\"\\/\\u00e9\\u20AC\\ud83d\\ude00\""), "\"/é€😀\"");
}

TEST(the_last_field_of_a_name_stands) {
    CHECK_JSON(ak_parse("{\"a\":1,\"b\":2,\"\\u0061\":3}"), "{\"a\":3,\"b\":2}");
}

TEST(what_is_not_json_is_refused) {
    char texts[] =
        "|nul|[1,]|[1 2]|{\"a\"}|{1:2}|01|-|1.|1e|.5|1 1|\"a|\"\\|\"\\x\"|\"\\u12\"|\"\n\""
        "|\"\\ud83d\"|\"\\ude00\\ud83d\"|18446744073709551616|-9223372036854775809|1e999";
    for (char *text = texts; text != NULL;) {
        char *end = strchr(text, '|');
        ak_read_json(text, end != NULL ? (size_t)(end - text) : strlen(text));
        CHECK_TEXT(ak_is_refused() ? "refused" : text, "refused");
        ak_reset();
        text = end != NULL ? end + 1 : NULL;
    }
    char *deep = memset(ak_alloc(100001), '[', 100000);
    CHECK_REFUSED(ak_parse(deep), "JSON is malformed, too deep or out of range after 1025 bytes");
}

TEST(damaged_json_is_refused_or_read_and_never_overrun) {
    const char whole[] = "{\"a\":[1,-2.5e3,true,null],\"é\\n\\ud83d\\ude00\":\"long enough text\"}";
    size_t read = 0;
    for (int round = 0; round < 20000; round++) {
        size_t length =
            round % 2 != 0 ? sizeof whole - 1 : 1 + (next_random() % (sizeof whole - 1));
        char *text = memcpy(ak_reallocate(NULL, length), whole, length);
        text[next_random() % length] = whole[next_random() % sizeof whole];
        const char *written = ak_json(ak_read_json(text, length));
        if (!ak_is_refused()) {
            CHECK_SURVIVES(written);
            read++;
        }
        free(text);
        ak_reset();
    }
    CHECK(read > 1000);
}

TEST(every_character_survives) {
    ak_value *all = ak_string("");
    for (uint32_t point = 0; point <= 0x10FFFF; point = point == 0xD7FF ? 0xE000 : point + 1) {
        char bytes[4];
        ak_append(all, bytes, ak_encode_utf8(point, bytes));
    }
    ak_text back = ak_as_string(ak_parse(ak_json(all)));
    CHECK(back.length == all->length && memcmp(back.chars, all->chars, back.length) == 0);
}

TEST(a_string_that_is_not_utf8_cannot_be_written) {
    const char *bad[] = {"\x80", "\xC3", "\xC0\x80", "\xED\xA0\x80", "\xF4\x90\x80\x80", "\xFF"};
    for (size_t at = 0; at < sizeof bad / sizeof *bad; at++) {
        CHECK_REFUSED(ak_json(ak_format("é%s", bad[at])),
                      "a string is not UTF-8 after 2 bytes; ak_bytes can send any");
    }
}

TEST(a_nan_or_an_infinity_is_refused) {
    CHECK_REFUSED(ak_double(NAN), "JSON has no way to write NaN");
    CHECK_REFUSED(ak_double(-INFINITY), "JSON has no way to write -inf");
}

static int significant_digits(const char *text) {
    int count = 0;
    int through_last = 0;
    for (; *text != '\0' && *text != 'e'; text++) {
        count += (*text >= '1' && *text <= '9') || (*text == '0' && count > 0);
        through_last = *text >= '1' && *text <= '9' ? count : through_last;
    }
    return through_last;
}

/// The C library is the judge of both directions.
static void check_double(double number) {
    const char *written = ak_json(ak_double(number));
    CHECK_TEXT(strtod(written, NULL) == number ? "exact" : written, "exact");
    const ak_value *back = ak_parse(written);
    CHECK(ak_kind_of(back) == AK_DOUBLE && ak_as_double(back) == number);
    int digits = significant_digits(written);
    if (digits > 1) {
        const char *shorter = ak_format("%.*e", digits - 2, number)->chars;
        CHECK_TEXT(strtod(shorter, NULL) != number ? "shortest" : written, "shortest");
    }
    ak_reset();
}

TEST(a_double_is_written_exactly_and_with_no_digit_to_spare) {
    for (int exponent = -1074; exponent < 1024; exponent++) {
        double power = ldexp(1, exponent);
        check_double(power);
        check_double(nextafter(power, 0));
        check_double(-nextafter(power, INFINITY));
    }
    for (int round = 0; round < 100000; round++) {
        check_double(ldexp((double)(next_random() >> 11), (int)(next_random() % 100) - 90));
        check_double((double)(next_random() % 1000000) / pow(10, (double)(next_random() % 15)));
    }
}

TEST(a_decimal_is_read_as_the_nearest_double) {
    CHECK(ak_as_double(ak_parse("9007199254740993.0")) == 9007199254740992.0);
    CHECK(ak_as_double(ak_parse("9007199254740993.001")) == 9007199254740994.0);
    for (int round = 0; round < 200000; round++) {
        uint64_t whole = round % 2 != 0 ? 0 : next_random() >> (next_random() % 64);
        int width = (int)(next_random() % 30);
        uint64_t fraction = round % 100 == 1 ? 0 : next_random() >> (next_random() % 64);
        const char *text = ak_format("%" PRIu64 ".%0*" PRIu64, whole, width, fraction)->chars;
        CHECK_TEXT(ak_as_double(ak_parse(text)) == strtod(text, NULL) ? "same" : text, "same");
        ak_reset();
    }
}

TEST(bytes_are_padded_base64) {
    CHECK_JSON(
        ak_list(ak_bytes("", 0), ak_bytes("a", 1), ak_bytes("ab", 2), ak_bytes("\xFB\xFF\0", 3)),
        "[\"\",\"YQ==\",\"YWI=\",\"+/8A\"]");
    uint8_t bytes[300];
    for (size_t length = 0; length < sizeof bytes; length++) {
        bytes[length] = (uint8_t)next_random();
        ak_blob back = ak_as_bytes(ak_bytes(bytes, length));
        CHECK(back.length == length && memcmp(back.bytes, bytes, length) == 0);
    }
    CHECK_REFUSED(ak_as_bytes(ak_string("YQ=")), "expected a string of base64, not \"YQ=\"");
    CHECK_REFUSED(ak_as_bytes(ak_string("Y===")), "expected a string of base64, not \"Y===\"");
}
