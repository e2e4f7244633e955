// Small boxes of every category, over integers, strings and lists.
//
// Integers are signed and have 64 bits. A result that does not fit is refused.

#include <astrakahn.h>

#define NUMBER "{n: int}"
#define OPEN_NUMBER "{n: int || $rest}"
#define ORBIT "{n: int, steps: int}"
#define TEXT "{s: string}"
#define LIST "{xs: (array int)}"

static int64_t overflow(void) {
    ak_refuse("the result overflows a 64-bit integer");
    return 0;
}

static int64_t plus(int64_t left, int64_t right) {
    int64_t sum = 0;
    return __builtin_add_overflow(left, right, &sum) ? overflow() : sum;
}

static int64_t times(int64_t left, int64_t right) {
    int64_t product = 0;
    return __builtin_mul_overflow(left, right, &product) ? overflow() : product;
}

/// Unlike `%`, it is never negative.
static int64_t modulo(int64_t n, int64_t modulus) {
    return ((n % modulus) + modulus) % modulus;
}

static int64_t n_of(const ak_value *message) {
    return ak_get_int(message, "n");
}

static ak_value *number(int64_t n) {
    return ak_record({"n", ak_int(n)});
}

static ak_value *inc(ak_value *message) {
    ak_set(message, "n", ak_int(plus(n_of(message), 1)));
    return message;
}
AK_TRANSDUCTOR(inc, .help = "Adds one to n, and keeps the other fields.",
               .passport = "<" OPEN_NUMBER " | | " OPEN_NUMBER ">");

static ak_value *parity(ak_value *message) {
    return n_of(message) % 2 == 0 ? ak_outputs(message, NULL) : ak_outputs(NULL, message);
}
AK_TRANSDUCTOR(
    parity, .outputs = 2,
    .help = "Sends a message to output 1 if its n is even, and to output 2 if it is odd.",
    .passport = "<" OPEN_NUMBER " | | " OPEN_NUMBER ", " OPEN_NUMBER ">");

static ak_value *half(ak_value *message) {
    int64_t n = n_of(message);
    return n % 2 == 0 ? number(n / 2) : ak_refuse("%" PRId64 " is odd", n);
}
AK_TRANSDUCTOR(half, .help = "Halves n, and refuses an odd one.",
               .passport = "<" NUMBER " | | " NUMBER ">");

static ak_value *collatz(ak_value *orbit) {
    int64_t n = n_of(orbit);
    int64_t steps = ak_get_int(orbit, "steps");
    int64_t next = n % 2 == 0 ? n / 2 : plus(times(n, 3), 1);
    return ak_record({"n", ak_int(next)}, {"steps", ak_int(plus(steps, 1))});
}
AK_TRANSDUCTOR(collatz, .help = "Takes one step of the Collatz sequence, and counts it.",
               .passport = "<" ORBIT " | | " ORBIT ">");

static ak_value *range(ak_value *limit, int64_t *sent) {
    return *sent < n_of(limit) ? number(++*sent) : NULL;
}
AK_INDUCTOR(range, int64_t, .help = "Counts from 1 to n.",
            .passport = "<" NUMBER " | | " NUMBER ">");

static ak_value *add(ak_value *a, ak_value *b) {
    return number(plus(n_of(a), n_of(b)));
}
AK_REDUCTOR(add, MU, .help = "Sums a list.", .passport = "<" NUMBER " | | " NUMBER ">");

static ak_value *digits(ak_value *a, ak_value *b) {
    return number(modulo(plus(times(n_of(a), 10), n_of(b)), 1000000007));
}
AK_REDUCTOR(digits, MO,
            .help = "Reads a list as the decimal digits of a number, modulo 1000000007.",
            .passport = "<" NUMBER " | | " NUMBER ">");

static ak_value *running(ak_value *a, ak_value *b) {
    ak_value *sum = add(a, b);
    return ak_outputs(sum, sum);
}
AK_REDUCTOR(running, MO, .outputs = 2,
            .help = "Sums a list, and sends each sum on the way to output 2.",
            .passport = "<" NUMBER " | | " NUMBER ", " NUMBER ">");

static ak_value *concat(ak_value *a, ak_value *b) {
    ak_value *joined = ak_get(a, "s");
    ak_text more = ak_get_string(b, "s");
    ak_append(joined, more.chars, more.length);
    return ak_record({"s", joined});
}
AK_REDUCTOR(concat, MS, .help = "Joins a list of strings.", .passport = "<" TEXT " | | " TEXT ">");

static ak_value *mul(ak_value *a, ak_value *b) {
    return number(times(n_of(a), n_of(b)));
}
AK_REDUCTOR(mul, DU, .help = "Multiplies a by every element of a list.",
            .passport = "<" NUMBER ", " NUMBER " | | " NUMBER ">");

static ak_value *sum2(ak_value *a, ak_value *b) {
    int64_t sum = plus(n_of(a), n_of(b));
    int64_t bits = modulo(sum, 4);
    return ak_outputs(number(bits), number((sum - bits) / 4));
}
AK_REDUCTOR(sum2, DO, .outputs = 2,
            .help = "Adds a list to a in two bits, and sends the carry of each step to output 2.",
            .passport = "<" NUMBER ", " NUMBER " | | " NUMBER ", " NUMBER ">");

/// Appends the integers of `from`, from `start` up to `end`, and returns `to`.
static ak_value *extend(ak_value *to, const ak_value *from, uint64_t start, uint64_t end) {
    for (size_t at = (size_t)start; at < end; at++) {
        ak_push(to, ak_int(ak_as_int(ak_at(from, at))));
    }
    return to;
}

static void expect_integers(const ak_value *xs) {
    for (size_t at = 0; at < ak_length(xs); at++) {
        ak_as_int(ak_at(xs, at));
    }
}

static ak_value *chop(ak_value *whole, uint64_t *sent) {
    ak_value *xs = ak_get_list(whole, "xs");
    uint64_t parts = ak_get_uint(whole, "parts");
    if (parts == 0 || parts > UINT32_MAX) {
        return ak_refuse("`parts` must be from 1 to %" PRIu32, UINT32_MAX);
    }
    if (*sent == 0) {
        expect_integers(xs);
    }
    if (*sent == parts) {
        return NULL;
    }
    uint64_t start = ak_length(xs) * *sent / parts;
    uint64_t end = ak_length(xs) * ++*sent / parts;
    return ak_record({"xs", extend(ak_list(), xs, start, end)});
}
AK_INDUCTOR(chop, uint64_t, .help = "Cuts xs into `parts` consecutive slices, as equal as can be.",
            .passport = "<{xs: (array int), parts: int} | | " LIST ">");

static ak_value *squares(ak_value *message) {
    ak_value *xs = ak_get_list(message, "xs");
    for (size_t at = 0; at < ak_length(xs); at++) {
        int64_t x = ak_as_int(ak_at(xs, at));
        ak_set_at(xs, at, ak_int(times(x, x)));
    }
    return ak_record({"xs", xs});
}
AK_TRANSDUCTOR(squares, .help = "Squares each integer of xs.",
               .passport = "<" LIST " | | " LIST ">");

static ak_value *glue(ak_value *a, ak_value *b) {
    ak_value *xs = ak_get_list(a, "xs");
    ak_value *more = ak_get_list(b, "xs");
    return ak_record({"xs", extend(xs, more, 0, ak_length(more))});
}
AK_REDUCTOR(glue, MS, .help = "Joins a list of lists.", .passport = "<" LIST " | | " LIST ">");
