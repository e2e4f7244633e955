// Byte strings, which JSON holds as padded base64.

#include "json.h"

static const char base64_digits[] =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

ak_value *ak_bytes(const void *bytes, size_t length) {
    const uint8_t *from = bytes;
    ak_value *string = ak_new_string(ak_size_of((length / 3) + (length % 3 != 0), 4));
    char *to = string->chars;
    for (size_t at = 0; at < length; at += 3) {
        size_t taken = length - at < 3 ? length - at : 3;
        uint32_t group = 0;
        for (size_t byte = 0; byte < 3; byte++) {
            group = (group << 8) | (byte < taken ? from[at + byte] : 0U);
        }
        for (size_t digit = 0; digit < 4; digit++) {
            *to++ =
                (char)(digit <= taken ? base64_digits[(group >> (18 - (6 * digit))) & 63] : '=');
        }
    }
    string->is_plain = true;
    return string;
}

/// 64 if it is no digit.
static uint32_t base64_value(char digit) {
    if (digit >= 'A' && digit <= 'Z') {
        return (uint32_t)(digit - 'A');
    }
    if (digit >= 'a' && digit <= 'z') {
        return (uint32_t)(digit - 'a') + 26;
    }
    if (digit >= '0' && digit <= '9') {
        return (uint32_t)(digit - '0') + 52;
    }
    if (digit == '+') {
        return 62;
    }
    return digit == '/' ? 63 : 64;
}

bool ak_decode_base64(ak_text text, ak_blob *decoded) {
    if (text.length % 4 != 0) {
        return false;
    }
    size_t digits = text.length;
    while (digits > 0 && text.length - digits < 2 && text.chars[digits - 1] == '=') {
        digits--;
    }
    uint8_t *bytes = ak_take((text.length / 4 * 3) + 1);
    size_t length = 0;
    uint32_t bits = 0;
    for (size_t at = 0; at < digits; at++) {
        uint32_t value = base64_value(text.chars[at]);
        if (value == 64) {
            return false;
        }
        bits = (bits << 6) | value;
        if (at % 4 != 0) {
            bytes[length++] = (uint8_t)(bits >> (6 - (2 * (at % 4))));
        }
    }
    *decoded = (ak_blob){bytes, length};
    return true;
}
