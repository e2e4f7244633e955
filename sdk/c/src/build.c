// Makes new values.

#include <math.h>
#include <stdio.h>

#include "refusal.h"

ak_arena ak_step_arena;
ak_heap ak_the_heap = {&ak_step_arena, AK_BORN_IN_STEP, false};

void ak_reset(void) {
    if (ak_is_refused()) {
        ak_forget_refusal();
    }
    ak_arena_clear(&ak_step_arena);
    ak_the_heap = (ak_heap){&ak_step_arena, AK_BORN_IN_STEP, false};
}

void *ak_alloc(size_t size) {
    const size_t alignment = _Alignof(max_align_t);
    char *memory = ak_take(ak_size_of(size, 1) + alignment);
    return memset(memory + (-(uintptr_t)memory % alignment), 0, size);
}

ak_value *ak_null(void) {
    return ak_new(AK_NULL);
}

ak_value *ak_bool(bool truth) {
    ak_value *value = ak_new(AK_BOOL);
    value->truth = truth;
    return value;
}

ak_value *ak_int(int64_t number) {
    ak_value *value = ak_new(AK_INT);
    value->integer = number;
    return value;
}

ak_value *ak_uint(uint64_t number) {
    ak_value *value = ak_new(number > INT64_MAX ? AK_UINT : AK_INT);
    value->natural = number;
    return value;
}

ak_value *ak_double(double number) {
    if (!isfinite(number)) {
        const char *infinity = number > 0 ? "inf" : "-inf";
        ak_refuse("JSON has no way to write %s", isnan(number) ? "NaN" : infinity);
        number = 0;
    }
    ak_value *value = ak_new(AK_DOUBLE);
    value->real = number;
    return value;
}

ak_value *ak_new_string(size_t length) {
    ak_value *string = ak_new(AK_STRING);
    string->chars = ak_take(ak_size_of(length, 1) + 1);
    string->chars[length] = '\0';
    string->length = string->capacity = (uint32_t)length;
    return string;
}

ak_value *ak_string_of(const char *chars, size_t length) {
    ak_value *string = ak_new_string(length);
    ak_copy_bytes(string->chars, chars, length);
    return string;
}

ak_value *ak_string(const char *chars) {
    if (chars == NULL) {
        ak_refuse("the box has used NULL as a string");
        return ak_new_string(0);
    }
    return ak_string_of(chars, strlen(chars));
}

ak_value *ak_format_list(const char *format, va_list arguments) {
    char start[128];
    va_list again;
    va_copy(again, arguments);
    int length = vsnprintf(start, sizeof start, format, arguments);
    ak_value *string = NULL;
    if (length < 0) {
        ak_refuse("printf cannot convert the arguments of \"%s\"", format);
        string = ak_new_string(0);
    } else if ((size_t)length < sizeof start) {
        string = ak_string_of(start, (size_t)length);
    } else {
        string = ak_new_string((size_t)length);
        (void)vsnprintf(string->chars, (size_t)length + 1, format, again);
    }
    va_end(again);
    return string;
}

ak_value *ak_format(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    ak_value *string = ak_format_list(format, arguments);
    va_end(arguments);
    return string;
}

static ak_value *new_sequence(int kind, size_t length, size_t capacity) {
    ak_value *sequence = ak_new(kind);
    if (capacity > 0) {
        sequence->elements = (ak_value **)ak_take(ak_size_of(capacity, sizeof(ak_value *)));
    }
    sequence->length = (uint32_t)length;
    sequence->capacity = (uint32_t)capacity;
    return sequence;
}

ak_value *ak_list_of(ak_value *const *elements, size_t count) {
    ak_value *list = new_sequence(AK_LIST, count, count);
    for (size_t at = 0; at < count; at++) {
        list->elements[at] = ak_adopt(elements[at]);
    }
    return list;
}

ak_value *ak_record_of(const ak_field *fields, size_t count) {
    ak_value *record = ak_new(AK_RECORD);
    ak_record_reserve(record, count);
    for (size_t at = 0; at < count; at++) {
        ak_record_put(record, ak_string(fields[at].name), ak_adopt(fields[at].value));
    }
    return record;
}

ak_value *ak_outputs_of(ak_value *const *messages, size_t count) {
    ak_value *outputs = new_sequence(AK_OUTPUTS, count, count);
    for (size_t at = 0; at < count; at++) {
        outputs->elements[at] = messages[at];
    }
    return outputs;
}

ak_value *ak_output(ak_value *returned, size_t output) {
    if (returned == NULL || returned->kind != AK_OUTPUTS) {
        return output == 1 ? returned : NULL;
    }
    return output >= 1 && output <= returned->length ? returned->elements[output - 1] : NULL;
}

/// Spare room is copied too, or else a reduction would grow and move its result at each step.
static ak_value *copy_of(const ak_value *value, int depth) {
    if (ak_is_refused() || !ak_expect_depth(depth)) {
        return ak_null();
    }
    ak_value *copy = NULL;
    switch (value->kind) {
    case AK_STRING:
        copy = ak_new_string(value->capacity);
        ak_copy_bytes(copy->chars, value->chars, value->length + 1);
        copy->length = value->length;
        copy->is_plain = value->is_plain;
        return copy;
    case AK_LIST:
        copy = new_sequence(AK_LIST, value->length, value->capacity);
        for (size_t at = 0; at < value->length; at++) {
            copy->elements[at] = copy_of(value->elements[at], depth + 1);
        }
        return copy;
    case AK_RECORD:
        copy = ak_new(AK_RECORD);
        ak_record_reserve(copy, value->capacity);
        for (size_t at = 0; at < value->length; at++) {
            const ak_entry *entry = &value->entries[at];
            ak_value *name = ak_string_of(entry->name->chars, entry->name->length);
            ak_record_put(copy, name, copy_of(entry->value, depth + 1));
        }
        return copy;
    default:
        copy = ak_new(value->kind);
        copy->natural = value->natural;
        return copy;
    }
}

ak_value *ak_copy(const ak_value *value) {
    return ak_expect_value(value) ? copy_of(value, 0) : ak_null();
}

ak_value *ak_adopt(ak_value *value) {
    if (!ak_expect_value(value)) {
        return ak_null();
    }
    return ak_is_frozen(value) ? copy_of(value, 0) : value;
}
