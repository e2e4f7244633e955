// Scanning and checking text.

#include "json.h"

size_t ak_plain_length(const char *chars, size_t length) {
    const uint64_t each = 0x0101010101010101U;
    size_t at = 0;
    for (; length - at >= 8; at += 8) {
        uint64_t word = 0;
        memcpy(&word, chars + at, 8);
        // A subtraction sets the top bit of a byte that is less than what it takes away.
        uint64_t special = word | (word - (each * ' ')) | ((word ^ (each * '"')) - each) |
                           ((word ^ (each * '\\')) - each);
        if ((special & (each * 0x80)) != 0) {
            break;
        }
    }
    for (; at < length; at++) {
        uint8_t byte = (uint8_t)chars[at];
        if (byte < ' ' || byte >= 0x80 || byte == '"' || byte == '\\') {
            break;
        }
    }
    return at;
}

size_t ak_character_length(const char *chars, size_t length) {
    static const uint32_t least_of_length[] = {0, 0, 0x80, 0x800, 0x10000};
    uint32_t first = (uint8_t)chars[0];
    if (first < 0x80) {
        return 1;
    }
    size_t size = (size_t)__builtin_clz(~(first << 24));
    if (size < 2 || size > 4 || size > length) {
        return 0;
    }
    uint32_t point = first & (0x7FU >> size);
    for (size_t at = 1; at < size; at++) {
        uint32_t byte = (uint8_t)chars[at];
        if (byte >> 6 != 2) {
            return 0;
        }
        point = (point << 6) | (byte & 0x3F);
    }
    bool is_surrogate = point >= 0xD800 && point <= 0xDFFF;
    return point < least_of_length[size] || point > 0x10FFFF || is_surrogate ? 0 : size;
}

void ak_mend_utf8(char *chars, size_t length) {
    for (size_t at = 0; at < length;) {
        size_t size = ak_character_length(chars + at, length - at);
        if (size == 0) {
            chars[at] = '?';
        }
        at += size;
    }
}

size_t ak_encode_utf8(uint32_t code_point, char *to) {
    if (code_point < 0x80) {
        to[0] = (char)code_point;
        return 1;
    }
    size_t size = 2U + (code_point >= 0x800) + (code_point >= 0x10000);
    for (size_t at = size - 1; at > 0; at--) {
        to[at] = (char)(0x80 | (code_point & 0x3F));
        code_point >>= 6;
    }
    to[0] = (char)((0xF00U >> size) | code_point);
    return size;
}
