// Changes strings, lists and records in place.

#include "refusal.h"

static bool may_change(const ak_value *value, int kind) {
    if (!ak_expect(value, kind, NULL)) {
        return false;
    }
    if (ak_is_frozen(value)) {
        ak_refuse("the box has changed %s, which later steps need; change an ak_copy of it",
                  value->born == AK_BORN_AS_INPUT ? "its input" : "a value from set-up");
        return false;
    }
    ak_the_heap.changed_older |= value->born < ak_the_heap.now;
    return true;
}

void ak_set(ak_value *record, const char *name, ak_value *value) {
    if (may_change(record, AK_RECORD)) {
        ak_entry *entry = ak_record_find(record, name, strlen(name));
        if (entry != NULL) {
            entry->value = ak_adopt(value);
        } else {
            ak_record_put(record, ak_string(name), ak_adopt(value));
        }
    }
}

void ak_remove(ak_value *record, const char *name) {
    if (may_change(record, AK_RECORD)) {
        ak_entry *entry = ak_record_find(record, name, strlen(name));
        if (entry != NULL) {
            ak_record_remove(record, entry);
        }
    }
}

void ak_set_at(ak_value *list_or_record, size_t index, ak_value *value) {
    if (ak_expect_index(list_or_record, index) &&
        may_change(list_or_record, list_or_record->kind)) {
        if (list_or_record->kind == AK_LIST) {
            list_or_record->elements[index] = ak_adopt(value);
        } else {
            list_or_record->entries[index].value = ak_adopt(value);
        }
    }
}

void ak_list_add(ak_value *list, ak_value *element) {
    if (list->length == list->capacity) {
        size_t used = list->length * sizeof(ak_value *);
        size_t size = ak_roomy(used + sizeof(ak_value *));
        char *elements = ak_take(size);
        if (list->elements != NULL) {
            ak_copy_bytes(elements, (char *)list->elements, used);
        }
        list->elements = (ak_value **)elements;
        list->capacity = (uint32_t)(size / sizeof(ak_value *));
    }
    list->elements[list->length++] = element;
}

void ak_push(ak_value *list, ak_value *element) {
    if (may_change(list, AK_LIST)) {
        ak_list_add(list, ak_adopt(element));
    }
}

ak_value *ak_pop(ak_value *list) {
    if (!may_change(list, AK_LIST) || !ak_expect_index(list, 0)) {
        return ak_null();
    }
    return list->elements[--list->length];
}

void ak_append(ak_value *string, const char *chars, size_t length) {
    if (!may_change(string, AK_STRING)) {
        return;
    }
    size_t total = string->length + ak_size_of(length, 1);
    if (total > string->capacity) {
        size_t size = ak_roomy(total + 1);
        char *moved = ak_take(size);
        ak_copy_bytes(moved, string->chars, string->length);
        string->chars = moved;
        string->capacity = (uint32_t)(size - 1);
    }
    ak_copy_bytes(string->chars + string->length, chars, length);
    string->chars[total] = '\0';
    string->length = (uint32_t)total;
    string->is_plain = false;
}
