// Numbers to and from text, exactly.
//
// In WebAssembly, the C library converts doubles with long doubles that are done in software.
// So those of everyday size are converted here, with 128-bit integers: x × 10^k is
// x × 5^k × 2^k, and 5^k fits in 64 bits for k up to 27.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "json.h"

__extension__ typedef unsigned __int128 wide;

enum { MOST_FIVES = 27, LONGEST_NUMBER = 40 };

static uint64_t power_of_five(int exponent) {
    uint64_t power = 1;
    for (uint64_t square = 5; exponent > 0; exponent /= 2, square *= square) {
        power *= exponent % 2 != 0 ? square : 1;
    }
    return power;
}

/// The double nearest to digits / 10^places.
static double divide_exactly(uint64_t digits, int places) {
    uint64_t fives = power_of_five(places);
    if (digits < (1ULL << 53) && fives < (1ULL << 53)) {
        return (double)digits / (double)fives / (double)(1U << places);
    }
    // The quotient has 63 or 64 bits, of which the last only says whether more would follow.
    int shift = __builtin_clzll(digits | 1) + 63 - __builtin_clzll(fives);
    wide dividend = (wide)digits << shift;
    uint64_t quotient = (uint64_t)(dividend / fives);
    return ldexp((double)(quotient | ((wide)quotient * fives != dividend)), -shift - places);
}

typedef struct numeral {
    const char *at;
    const char *end;
    uint64_t digits;
    bool overflowed;
} numeral;

static bool take_character(numeral *text, char wanted) {
    bool found = text->at < text->end && *text->at == wanted;
    text->at += found;
    return found;
}

/// Adds to `digits`, and says how many there were.
static inline size_t take_digits(numeral *text) {
    const char *first = text->at;
    for (; text->at < text->end && *text->at >= '0' && *text->at <= '9'; text->at++) {
        uint64_t digit = (uint64_t)(*text->at - '0');
        if (text->digits >= UINT64_MAX / 10) {
            text->overflowed |= text->digits > UINT64_MAX / 10 || digit > UINT64_MAX % 10;
        }
        text->digits = (text->digits * 10) + digit;
    }
    return (size_t)(text->at - first);
}

static ak_value *integer_of(const numeral *text, bool is_negative) {
    if (text->overflowed || (is_negative && text->digits > (1ULL << 63))) {
        return NULL;
    }
    return is_negative ? ak_int((int64_t)(0 - text->digits)) : ak_uint(text->digits);
}

ak_value *ak_read_number(const char **at, const char *end) {
    numeral text = {*at, end, 0, false};
    bool is_negative = take_character(&text, '-');
    const char *start = text.at;
    if (!take_character(&text, '0') && take_digits(&text) == 0) {
        return NULL;
    }
    size_t places = 0;
    if (take_character(&text, '.')) {
        places = take_digits(&text);
        if (places == 0) {
            return NULL;
        }
    }
    bool has_exponent = take_character(&text, 'e') || take_character(&text, 'E');
    if (has_exponent) {
        (void)(take_character(&text, '-') || take_character(&text, '+'));
        if (take_digits(&text) == 0) {
            return NULL;
        }
    }
    *at = text.at;
    if (places == 0 && !has_exponent) {
        return integer_of(&text, is_negative);
    }
    double size = has_exponent || text.overflowed || places > MOST_FIVES
                      ? strtod(ak_string_of(start, (size_t)(text.at - start))->chars, NULL)
                      : divide_exactly(text.digits, (int)places);
    return isfinite(size) ? ak_double(is_negative ? -size : size) : NULL;
}

/// Writes at least `least` digits, with zeros in front, and returns their end.
static inline char *put_digits(char *to, uint64_t number, int least) {
    int count = 1;
    for (uint64_t power = 10; count < 20 && power <= number; power *= 10) {
        count++;
    }
    char *end = to + (count > least ? count : least);
    for (char *at = end; at > to; number /= 10) {
        *--at = (char)('0' + (number % 10));
    }
    return end;
}

/// The shortest decimal that rounds to `size`, which is from 2^-30 up to 2^49.
static char *put_everyday_double(char *to, double size) {
    int exponent = 0;
    uint64_t mantissa = (uint64_t)(frexp(size, &exponent) * 0x1p53);
    // Enough places for 17 or 18 digits. 1233 / 4096 is log10(2), and the 9 keeps it positive.
    int places = 17 + 9 - (((exponent * 1233) + (9 * 4096)) / 4096);
    int shift = 55 - exponent - places;
    wide fives = power_of_five(places);
    wide exact = fives * (wide)(4 * mantissa);
    // All that lies between the midpoints to its neighbours rounds to it.
    uint64_t least =
        (uint64_t)((exact - (mantissa == 1ULL << 52 ? fives : 2 * fives)) >> shift) + 1;
    uint64_t most = (uint64_t)((exact + (2 * fives) - 1) >> shift);
    uint64_t unit = 1;
    while (places > 1 && (least + 9) / 10 <= most / 10) {
        least = (least + 9) / 10;
        most /= 10;
        unit *= 10;
        places--;
    }
    uint64_t nearest = ((uint64_t)((2 * exact) >> shift) + unit) / (2 * unit);
    nearest = nearest < least ? least : nearest;
    char *end = put_digits(to, nearest > most ? most : nearest, places + 1);
    for (int moved = 0; moved < places; moved++) {
        end[-moved] = end[-moved - 1];
    }
    end[-places] = '.';
    return end + 1;
}

static char *put_double(char *to, double size) {
    if (size >= 0x1p-30 && size < 0x1p49) {
        return put_everyday_double(to, size);
    }
    if (size == 0) {
        ak_copy_bytes(to, "0.0", 3);
        return to + 3;
    }
    int length = 0;
    // %g drops trailing zeros, and 15 digits survive in a normal double, so start there.
    for (int digits = isnormal(size) ? 15 : 1; digits <= 17; digits++) {
        length = snprintf(to, LONGEST_NUMBER - 3, "%.*g", digits, size);
        if (strtod(to, NULL) == size) {
            break;
        }
    }
    if (strpbrk(to, ".e") == NULL) {
        to[length++] = '.';
        to[length++] = '0';
    }
    return to + length;
}

void ak_write_number(ak_buffer *out, const ak_value *number) {
    char *to = ak_buffer_room(out, LONGEST_NUMBER);
    *to = '-';
    if (number->kind == AK_DOUBLE) {
        to = put_double(to + (signbit(number->real) != 0), fabs(number->real));
    } else if (number->kind == AK_INT && number->integer < 0) {
        to = put_digits(to + 1, 0 - number->natural, 1);
    } else {
        to = put_digits(to, number->natural, 1);
    }
    out->size = (size_t)(to - out->bytes);
}
