// Reads JSON into values. It checks the grammar, since ak_parse may be given anything, and
// leaves UTF-8 for the writer to check.

#include "json.h"
#include "refusal.h"

typedef struct reader {
    const char *at;
    const char *end;
} reader;

// Each function here returns NULL at the first thing that is wrong.
static ak_value *read_value(reader *in, int depth);

/// Skips white space. The end looks like a NUL.
static inline char next_token(reader *in) {
    for (; in->at < in->end; in->at++) {
        char next = *in->at;
        if (next > ' ' || (next != ' ' && next != '\n' && next != '\t' && next != '\r')) {
            return next;
        }
    }
    return '\0';
}

static inline bool take_token(reader *in, char token) {
    bool found = next_token(in) == token;
    in->at += found;
    return found;
}

static bool take_word(reader *in, const char *word) {
    size_t length = strlen(word);
    bool found = (size_t)(in->end - in->at) >= length && memcmp(in->at, word, length) == 0;
    in->at += found ? length : 0;
    return found;
}

static bool take_code_unit(reader *in, uint32_t *unit) {
    if (!take_word(in, "\\u") || in->end - in->at < 4) {
        return false;
    }
    *unit = 0;
    for (int count = 0; count < 4; count++) {
        uint32_t digit = (uint32_t)(uint8_t)*in->at - '0';
        uint32_t letter = ((uint32_t)(uint8_t)*in->at | 0x20) - 'a';
        if (digit > 9 && letter > 5) {
            return false;
        }
        *unit = (*unit * 16) + (digit <= 9 ? digit : letter + 10);
        in->at++;
    }
    return true;
}

/// Says how many bytes it wrote, which is 0 for a bad escape.
static size_t read_escape(reader *in, char *to) {
    static const char letters[] = "\"\\/bfnrt";
    static const char meanings[] = "\"\\/\b\f\n\r\t";
    const char *letter = memchr(letters, in->at[1], sizeof letters - 1);
    if (letter != NULL) {
        *to = meanings[letter - letters];
        in->at += 2;
        return 1;
    }
    uint32_t first = 0;
    uint32_t second = 0;
    if (!take_code_unit(in, &first)) {
        return 0;
    }
    if (first < 0xD800 || first > 0xDFFF) {
        return ak_encode_utf8(first, to);
    }
    if (first >= 0xDC00 || !take_code_unit(in, &second) || second < 0xDC00 || second > 0xDFFF) {
        return 0;
    }
    return ak_encode_utf8(0x10000 + ((first - 0xD800) << 10) + (second - 0xDC00), to);
}

/// A string with escapes or with more than ASCII in it.
static ak_value *read_fancy_string(reader *in) {
    size_t left = (size_t)(in->end - in->at);
    size_t length = 0;
    while (length < left && in->at[length] != '"') {
        length += in->at[length] == '\\' ? 2 : 1;
    }
    if (length >= left) {
        in->at = in->end;
        return NULL;
    }
    const char *quote = in->at + length;
    ak_value *string = ak_new_string(length);
    char *to = string->chars;
    while (in->at < quote) {
        if (*in->at == '\\') {
            size_t written = read_escape(in, to);
            if (written == 0) {
                return NULL;
            }
            to += written;
        } else if ((uint8_t)*in->at < ' ') {
            return NULL;
        } else {
            *to++ = *in->at++;
        }
    }
    in->at++;
    *to = '\0';
    string->length = (uint32_t)(to - string->chars);
    return string;
}

/// Starts after the opening quote.
static inline ak_value *read_string(reader *in) {
    size_t left = (size_t)(in->end - in->at);
    size_t length = ak_plain_length(in->at, left);
    if (length == left || in->at[length] != '"') {
        return read_fancy_string(in);
    }
    ak_value *string = ak_string_of(in->at, length);
    string->is_plain = true;
    in->at += length + 1;
    return string;
}

static ak_value *read_list(reader *in, int depth) {
    ak_value *list = ak_new(AK_LIST);
    if (take_token(in, ']')) {
        return list;
    }
    do {
        ak_value *element = read_value(in, depth);
        if (element == NULL) {
            return NULL;
        }
        ak_list_add(list, element);
    } while (take_token(in, ','));
    return take_token(in, ']') ? list : NULL;
}

static ak_value *read_record(reader *in, int depth) {
    ak_value *record = ak_new(AK_RECORD);
    if (take_token(in, '}')) {
        return record;
    }
    ak_record_reserve(record, 4);
    do {
        ak_value *name = take_token(in, '"') ? read_string(in) : NULL;
        ak_value *value = name != NULL && take_token(in, ':') ? read_value(in, depth) : NULL;
        if (value == NULL) {
            return NULL;
        }
        ak_record_put(record, name, value);
    } while (take_token(in, ','));
    return take_token(in, '}') ? record : NULL;
}

static ak_value *read_value(reader *in, int depth) {
    switch (next_token(in)) {
    case '{':
        in->at++;
        return depth < AK_DEEPEST ? read_record(in, depth + 1) : NULL;
    case '[':
        in->at++;
        return depth < AK_DEEPEST ? read_list(in, depth + 1) : NULL;
    case '"':
        in->at++;
        return read_string(in);
    case 't':
        return take_word(in, "true") ? ak_bool(true) : NULL;
    case 'f':
        return take_word(in, "false") ? ak_bool(false) : NULL;
    case 'n':
        return take_word(in, "null") ? ak_null() : NULL;
    default:
        return ak_read_number(&in->at, in->end);
    }
}

ak_value *ak_read_json(const char *json, size_t length) {
    reader in = {json, json + length};
    ak_value *value = read_value(&in, 0);
    if (value != NULL && next_token(&in) == '\0' && in.at == in.end) {
        return value;
    }
    ak_refuse("JSON is malformed, too deep or out of range after %td bytes", in.at - json);
    return ak_null();
}

ak_value *ak_parse(const char *json) {
    return ak_read_json(json, strlen(json));
}
