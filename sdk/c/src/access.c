// Reads values, and refuses the message when one is not what the box expects.

#include "json.h"
#include "refusal.h"

enum { LONGEST_QUOTED = 40 };

static const char *kind_name(int kind) {
    switch (kind) {
    case AK_BOOL:
        return "a Boolean";
    case AK_STRING:
        return "a string";
    case AK_LIST:
        return "a list";
    case AK_RECORD:
        return "a record";
    default:
        return "a number";
    }
}

bool ak_expect_value(const ak_value *value) {
    if (value != NULL && value->kind != AK_OUTPUTS) {
        return true;
    }
    ak_refuse("the box has used %s as a value", value == NULL ? "NULL" : "ak_outputs(...)");
    return false;
}

bool ak_expect_depth(int depth) {
    if (depth > AK_DEEPEST) {
        ak_refuse("a value contains itself, or nests over %d levels deep", AK_DEEPEST);
    }
    return depth <= AK_DEEPEST;
}

__attribute__((cold)) static void mismatch(const ak_value *value, const char *wanted,
                                           const char *field) {
    if (ak_is_refused() || !ak_expect_value(value)) {
        return;
    }
    bool is_short =
        value->kind < AK_STRING || (value->kind == AK_STRING && value->length <= LONGEST_QUOTED);
    const char *found = is_short ? ak_json(value) : kind_name(value->kind);
    if (field != NULL) {
        ak_refuse_for(value, "field `%s` must be %s, not %s", field, wanted, found);
    } else {
        ak_refuse_for(value, "expected %s, not %s", wanted, found);
    }
}

static inline bool is_of_kind(const ak_value *value, int kind) {
    return value != NULL && value->kind == kind;
}

bool ak_expect(const ak_value *value, int kind, const char *field) {
    if (is_of_kind(value, kind)) {
        return true;
    }
    mismatch(value, kind_name(kind), field);
    return false;
}

static bool bool_in(const ak_value *value, const char *field) {
    return ak_expect(value, AK_BOOL, field) && value->truth;
}

static int64_t int_in(const ak_value *value, const char *field) {
    if (is_of_kind(value, AK_INT)) {
        return value->integer;
    }
    mismatch(value, is_of_kind(value, AK_UINT) ? "an integer below 2^63" : "an integer", field);
    return 0;
}

static uint64_t uint_in(const ak_value *value, const char *field) {
    if (is_of_kind(value, AK_UINT) || (is_of_kind(value, AK_INT) && value->integer >= 0)) {
        return value->natural;
    }
    mismatch(value, "an integer of 0 or more", field);
    return 0;
}

static double double_in(const ak_value *value, const char *field) {
    if (is_of_kind(value, AK_INT)) {
        return (double)value->integer;
    }
    if (is_of_kind(value, AK_UINT)) {
        return (double)value->natural;
    }
    return ak_expect(value, AK_DOUBLE, field) ? value->real : 0;
}

static ak_text string_in(const ak_value *value, const char *field) {
    return ak_expect(value, AK_STRING, field) ? (ak_text){value->chars, value->length}
                                              : (ak_text){"", 0};
}

static ak_blob bytes_in(const ak_value *value, const char *field) {
    ak_blob blob = {(const uint8_t *)"", 0};
    if (!is_of_kind(value, AK_STRING) || !ak_decode_base64(string_in(value, field), &blob)) {
        mismatch(value, "a string of base64", field);
    }
    return blob;
}

ak_kind ak_kind_of(const ak_value *value) {
    return ak_expect_value(value) ? (ak_kind)value->kind : AK_NULL;
}

ak_value *ak_find(const ak_value *record, const char *name) {
    if (!ak_expect(record, AK_RECORD, NULL)) {
        return NULL;
    }
    const ak_entry *entry = ak_record_find(record, name, strlen(name));
    return entry != NULL ? entry->value : NULL;
}

ak_value *ak_get(const ak_value *record, const char *name) {
    ak_value *value = ak_find(record, name);
    if (value != NULL) {
        return value;
    }
    if (is_of_kind(record, AK_RECORD)) {
        ak_refuse_for(record, "missing field `%s`", name);
    }
    return ak_null();
}

/// Defines ak_as_KIND, and ak_get_KIND, which can name the field.
#define ACCESSORS(type, kind)                                                                      \
    type ak_as_##kind(const ak_value *value) {                                                     \
        return kind##_in(value, NULL);                                                             \
    }                                                                                              \
    type ak_get_##kind(const ak_value *record, const char *name) {                                 \
        return kind##_in(ak_get(record, name), name);                                              \
    }

ACCESSORS(bool, bool)
ACCESSORS(int64_t, int)
ACCESSORS(uint64_t, uint)
ACCESSORS(double, double)
ACCESSORS(ak_text, string)
ACCESSORS(ak_blob, bytes)

ak_value *ak_get_list(const ak_value *record, const char *name) {
    ak_value *value = ak_get(record, name);
    return ak_expect(value, AK_LIST, name) ? value : ak_new(AK_LIST);
}

ak_value *ak_get_record(const ak_value *record, const char *name) {
    ak_value *value = ak_get(record, name);
    return ak_expect(value, AK_RECORD, name) ? value : ak_new(AK_RECORD);
}

size_t ak_length(const ak_value *list_or_record) {
    if (is_of_kind(list_or_record, AK_LIST) || is_of_kind(list_or_record, AK_RECORD)) {
        return list_or_record->length;
    }
    mismatch(list_or_record, "a list or a record", NULL);
    return 0;
}

bool ak_expect_index(const ak_value *list_or_record, size_t index) {
    size_t length = ak_length(list_or_record);
    if (index >= length && list_or_record != NULL && !ak_is_refused()) {
        ak_refuse_for(list_or_record, "index %zu is past the end of %s of length %zu", index,
                      kind_name(list_or_record->kind), length);
    }
    return index < length;
}

ak_value *ak_at(const ak_value *list_or_record, size_t index) {
    if (!ak_expect_index(list_or_record, index)) {
        return ak_null();
    }
    return list_or_record->kind == AK_LIST ? list_or_record->elements[index]
                                           : list_or_record->entries[index].value;
}

ak_text ak_name_at(const ak_value *record, size_t index) {
    bool is_there = ak_expect(record, AK_RECORD, NULL) && ak_expect_index(record, index);
    return is_there ? ak_as_string(record->entries[index].name) : (ak_text){"", 0};
}
