// Probes of the C SDK: first those that every SDK has, and then its own.

#include <assert.h>
#include <astrakahn.h>
#include <math.h>
#include <stdio.h>

enum { UNLUCKY = 13 };

static ak_value *number(int64_t n) {
    return ak_record({"n", ak_int(n)});
}

static ak_value *echo(ak_value *message) {
    return message;
}
AK_TRANSDUCTOR(echo, .help = "Sends any message on.");

static int64_t factor;
static int64_t offset;

static void set_up_scale(ak_value *parameters) {
    factor = ak_get_int(parameters, "by");
    offset = ak_find(parameters, "plus") != NULL ? ak_get_int(parameters, "plus") : 0;
}

static ak_value *scale(ak_value *message) {
    int64_t n = 0;
    if (__builtin_mul_overflow(ak_get_int(message, "n"), factor, &n) ||
        __builtin_add_overflow(n, offset, &n)) {
        return ak_refuse("the result overflows a 64-bit integer");
    }
    return number(n);
}
AK_TRANSDUCTOR(scale, .parameters = "by, plus", .set_up = set_up_scale);

static ak_value *explode(ak_value *message) {
    return ak_get_int(message, "n") == UNLUCKY ? ak_fail("unlucky") : message;
}
AK_TRANSDUCTOR(explode);

static ak_value *chatty(ak_value *message) {
    printf("saw %" PRId64 "\n", ak_get_int(message, "n"));
    return message;
}
AK_TRANSDUCTOR(chatty);

static ak_value *infinite(ak_value *message) {
    return ak_get_int(message, "n") == UNLUCKY ? ak_record({"x", ak_double(INFINITY)}) : message;
}
AK_TRANSDUCTOR(infinite);

static ak_value *deal(ak_value *limit, int64_t *dealt) {
    if (*dealt >= ak_get_int(limit, "n")) {
        return NULL;
    }
    int64_t k = ++*dealt;
    if (k == UNLUCKY) {
        return ak_refuse("unlucky");
    }
    return k % 2 != 0 ? ak_outputs(number(k), NULL) : ak_outputs(NULL, number(k));
}
AK_INDUCTOR(deal, int64_t, .outputs = 2);

static ak_value *gather(ak_value *a, ak_value *b) {
    ak_value *xs = ak_get_list(a, "xs");
    if (ak_length(xs) > 0 && ak_as_int(ak_at(xs, 0)) == -1) {
        return ak_refuse_a("bad start");
    }
    int64_t n = ak_get_int(b, "n");
    ak_push(xs, ak_int(n));
    return n == UNLUCKY ? ak_refuse("unlucky") : a;
}
AK_REDUCTOR(gather, DO);

static ak_value *solved(ak_value *message) {
    (void)message;
    ak_text item = ak_get_string(ak_variables(), "item");
    return ak_record({"item", ak_string_of(item.chars, item.length)});
}
AK_TRANSDUCTOR(solved, .passport = "<$item | | {item: string}>");

static ak_value *insist(ak_value *message) {
    int64_t n = ak_get_int(message, "n");
    assert(n > 0);
    return message;
}
AK_TRANSDUCTOR(insist, .help = "Asserts that n is positive.");

static ak_value *divide(ak_value *message) {
    return number(100 / ak_get_int(message, "n"));
}
AK_TRANSDUCTOR(divide, .help = "Divides 100 by n, whatever that is.");
