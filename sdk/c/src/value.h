// How values are laid out, and how long they live.
//
// A value is stamped with the time at which it was born. That tells which arena it is in, so
// whether it may be changed; and in a reduction, whether it is part of `a`.

#ifndef AK_VALUE_H
#define AK_VALUE_H

#include <stdarg.h>

#include "../astrakahn.h"
#include "memory.h"

enum {
    /// What ak_outputs makes: a list whose elements may be NULL, and which is no message.
    AK_OUTPUTS = AK_RECORD + 1,
    /// A little over the most that a host allows. It also stops a value that contains itself.
    AK_DEEPEST = 1024,
};

enum {
    /// Parameters, and what set-up made.
    AK_BORN_IN_SET_UP,
    /// The input of an inductor.
    AK_BORN_AS_INPUT,
    /// This or later: in a step, or in one that led to it.
    AK_BORN_IN_STEP,
};

typedef struct ak_entry {
    ak_value *name;
    ak_value *value;
} ak_entry;

struct ak_value {
    uint8_t kind;
    /// A string that is known to be JSON as it stands, once it is put in quotes.
    bool is_plain;
    uint32_t born;
    union {
        bool truth;
        int64_t integer;
        uint64_t natural;
        double real;
        struct {
            union {
                char *chars;
                ak_value **elements;
                ak_entry *entries;
            };
            uint32_t length;
            /// For a string, this leaves out the NUL.
            uint32_t capacity;
        };
    };
};

/// Where and when new values are born.
typedef struct ak_heap {
    ak_arena *arena;
    uint32_t now;
    /// This step has changed a value from an earlier one.
    bool changed_older;
} ak_heap;

extern ak_heap ak_the_heap;
extern ak_arena ak_step_arena;

static inline void *ak_take(size_t size) {
    return ak_arena_take(ak_the_heap.arena, size);
}

static inline ak_value *ak_new(int kind) {
    ak_value *value = ak_take(sizeof *value);
    *value = (ak_value){.kind = (uint8_t)kind, .born = ak_the_heap.now};
    return value;
}

/// It belongs to set-up or to an inductor's input, and must be the same for the next step.
static inline bool ak_is_frozen(const ak_value *value) {
    return value->born < AK_BORN_IN_STEP && value->born != ak_the_heap.now;
}

/// A string whose `length` characters are yet to be filled in.
ak_value *ak_new_string(size_t length);
ak_value *ak_format_list(const char *format, va_list arguments) AK_PRINTF_(1, 0);
/// The value as a part of another, which is a copy if it is frozen.
ak_value *ak_adopt(ak_value *value);
void ak_list_add(ak_value *list, ak_value *element);

// Each of these refuses the message if its answer is false.

/// It is neither NULL nor a set of outputs.
bool ak_expect_value(const ak_value *value);
/// `field` is the name under which the value was found, or NULL.
bool ak_expect(const ak_value *value, int kind, const char *field);
bool ak_expect_index(const ak_value *list_or_record, size_t index);
bool ak_expect_depth(int depth);

/// Gives a record room for so many fields.
void ak_record_reserve(ak_value *record, size_t count);
ak_entry *ak_record_find(const ak_value *record, const char *name, size_t length);
/// Adds a field, or replaces its value.
void ak_record_put(ak_value *record, ak_value *name, ak_value *value);
void ak_record_remove(ak_value *record, ak_entry *entry);

#endif
