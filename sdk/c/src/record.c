// A record is its fields in order. In one with room for many, they are followed in memory by a
// hash table of their positions, so that a reduction can count things in linear time.

#include "value.h"

enum { MOST_SEARCHED = 16 };

/// It has two slots for each field, each 0 or a position counted from 1.
static uint32_t *table_of(const ak_value *record) {
    return (uint32_t *)(record->entries + record->capacity);
}

/// A slot is chosen by the high bits, which the multiplication mixes best.
static uint32_t hash_of(const char *name, size_t length) {
    uint32_t hash = 0;
    for (size_t at = 0; at < length; at++) {
        hash = ((hash ^ (hash >> 15)) + (uint8_t)name[at] + 1) * 0x9E3779B1U;
    }
    return hash;
}

static bool is_named(const ak_entry *entry, const char *name, size_t length) {
    if (entry->name->length != length) {
        return false;
    }
    size_t same = 0;
    while (same < length && entry->name->chars[same] == name[same]) {
        same++;
    }
    return same == length;
}

/// The slot that holds a name, or else the one that would.
static uint32_t *slot_for(const ak_value *record, const char *name, size_t length) {
    uint32_t *table = table_of(record);
    uint32_t slots = 2 * record->capacity;
    uint32_t at = (uint32_t)(((uint64_t)hash_of(name, length) * slots) >> 32);
    while (table[at] != 0 && !is_named(&record->entries[table[at] - 1], name, length)) {
        at = at + 1 == slots ? 0 : at + 1;
    }
    return &table[at];
}

static void enter(ak_value *record, uint32_t position) {
    const ak_value *name = record->entries[position].name;
    *slot_for(record, name->chars, name->length) = position + 1;
}

static void rebuild_table(ak_value *record) {
    if (record->capacity > MOST_SEARCHED) {
        memset(table_of(record), 0, 2 * sizeof(uint32_t) * record->capacity);
        for (uint32_t position = 0; position < record->length; position++) {
            enter(record, position);
        }
    }
}

static const size_t size_with_slots = sizeof(ak_entry) + (2 * sizeof(uint32_t));

void ak_record_reserve(ak_value *record, size_t count) {
    if (count <= record->capacity) {
        return;
    }
    ak_entry *entries = ak_take(count > MOST_SEARCHED ? ak_size_of(count, size_with_slots)
                                                      : count * sizeof(ak_entry));
    if (record->entries != NULL) {
        memcpy(entries, record->entries, record->length * sizeof(ak_entry));
    }
    record->entries = entries;
    record->capacity = (uint32_t)count;
    rebuild_table(record);
}

ak_entry *ak_record_find(const ak_value *record, const char *name, size_t length) {
    if (record->capacity > MOST_SEARCHED) {
        uint32_t slot = *slot_for(record, name, length);
        return slot != 0 ? &record->entries[slot - 1] : NULL;
    }
    for (uint32_t position = 0; position < record->length; position++) {
        if (is_named(&record->entries[position], name, length)) {
            return &record->entries[position];
        }
    }
    return NULL;
}

void ak_record_put(ak_value *record, ak_value *name, ak_value *value) {
    ak_entry *entry = ak_record_find(record, name->chars, name->length);
    if (entry != NULL) {
        entry->value = value;
        return;
    }
    if (record->length == record->capacity) {
        size_t room = record->length < MOST_SEARCHED
                          ? MOST_SEARCHED
                          : ak_roomy((record->length + 1) * size_with_slots) / size_with_slots;
        ak_record_reserve(record, room);
    }
    // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): where there is room, there are entries.
    record->entries[record->length] = (ak_entry){name, value};
    if (record->capacity > MOST_SEARCHED) {
        enter(record, record->length);
    }
    record->length++;
}

void ak_record_remove(ak_value *record, ak_entry *entry) {
    record->length--;
    memmove(entry, entry + 1, (size_t)(record->entries + record->length - entry) * sizeof *entry);
    rebuild_table(record);
}
