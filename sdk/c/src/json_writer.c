// Writes values as JSON, on one line and with no spaces.

#include "json.h"
#include "refusal.h"

static bool write_value(ak_buffer *out, const ak_value *value, int depth);

static void write_escape(ak_buffer *out, uint8_t byte) {
    static const char meanings[] = "\"\\\b\f\n\r\t";
    static const char letters[] = "\"\\bfnrt";
    static const char hexadecimal[] = "0123456789abcdef";
    const char *meaning = memchr(meanings, byte, sizeof meanings - 1);
    if (meaning != NULL) {
        ak_buffer_add(out, (char[]){'\\', letters[meaning - meanings]}, 2);
    } else {
        ak_buffer_add(out, "\\u00", 4);
        ak_buffer_add(out, (char[]){hexadecimal[byte / 16], hexadecimal[byte % 16]}, 2);
    }
}

static bool write_escaped(ak_buffer *out, const char *chars, size_t length) {
    size_t written = 0;
    for (size_t at = 0; at < length;) {
        at += ak_plain_length(chars + at, length - at);
        while (at < length && (uint8_t)chars[at] >= 0x80) {
            size_t size = ak_character_length(chars + at, length - at);
            if (size == 0) {
                ak_refuse("a string is not UTF-8 after %zu bytes; ak_bytes can send any", at);
                return false;
            }
            at += size;
        }
        if (at < length && ak_plain_length(chars + at, 1) == 0) {
            ak_buffer_add(out, chars + written, at - written);
            write_escape(out, (uint8_t)chars[at]);
            written = ++at;
        }
    }
    ak_buffer_add(out, chars + written, length - written);
    return true;
}

static inline bool write_string(ak_buffer *out, const ak_value *string) {
    size_t length = string->length;
    if (string->is_plain || ak_plain_length(string->chars, length) == length) {
        char *to = ak_buffer_room(out, length + 2);
        to[0] = to[length + 1] = '"';
        ak_copy_bytes(to + 1, string->chars, length);
        out->size += length + 2;
        return true;
    }
    ak_buffer_add_char(out, '"');
    bool is_written = write_escaped(out, string->chars, length);
    ak_buffer_add_char(out, '"');
    return is_written;
}

static bool write_list(ak_buffer *out, const ak_value *list, int depth) {
    ak_buffer_add_char(out, '[');
    for (size_t at = 0; at < list->length; at++) {
        if (at > 0) {
            ak_buffer_add_char(out, ',');
        }
        if (!write_value(out, list->elements[at], depth)) {
            return false;
        }
    }
    ak_buffer_add_char(out, ']');
    return true;
}

static bool write_record(ak_buffer *out, const ak_value *record, int depth) {
    ak_buffer_add_char(out, '{');
    for (size_t at = 0; at < record->length; at++) {
        if (at > 0) {
            ak_buffer_add_char(out, ',');
        }
        if (!write_string(out, record->entries[at].name)) {
            return false;
        }
        ak_buffer_add_char(out, ':');
        if (!write_value(out, record->entries[at].value, depth)) {
            return false;
        }
    }
    ak_buffer_add_char(out, '}');
    return true;
}

static bool write_value(ak_buffer *out, const ak_value *value, int depth) {
    if (!ak_expect_depth(depth)) {
        return false;
    }
    switch (value->kind) {
    case AK_NULL:
        ak_buffer_add(out, "null", 4);
        return true;
    case AK_BOOL:
        ak_buffer_add(out, value->truth ? "true" : "false", value->truth ? 4 : 5);
        return true;
    case AK_STRING:
        return write_string(out, value);
    case AK_LIST:
        return write_list(out, value, depth + 1);
    case AK_RECORD:
        return write_record(out, value, depth + 1);
    default:
        ak_write_number(out, value);
        return true;
    }
}

bool ak_write_json(ak_buffer *out, const ak_value *value) {
    return ak_expect_value(value) && write_value(out, value, 0);
}

const char *ak_json(const ak_value *value) {
    static ak_buffer text;
    text.size = 0;
    return ak_write_json(&text, value) ? ak_string_of(text.bytes, text.size)->chars : "";
}
