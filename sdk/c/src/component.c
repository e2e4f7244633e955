// The imports and exports of box.wit, in the canonical ABI.
//
// A list is a pointer and a length, and a record that is an argument is its fields one by one.
// What the host passes in comes from cabi_realloc and is ours to free. What we return stays ours.

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "driver.h"

#define IMPORT(name) __attribute__((import_module("astrakahn:box/host@1.0.0"), import_name(name)))
#define EXPORT(name) __attribute__((export_name("astrakahn:box/boxes@1.0.0#" name)))

/// Both an `option<list<u8>>` and a `result<_, string>`.
typedef struct optional_text {
    bool is_there;
    ak_text text;
} optional_text;

typedef struct optional_run {
    bool is_there;
    ak_run run;
} optional_run;

static_assert(sizeof(ak_sent) == 24 && sizeof(ak_refused) == 12 && sizeof(ak_reduced) == 20 &&
                  sizeof(optional_run) == 28,
              "these must be laid out as the canonical ABI says");

IMPORT("emit")
uint32_t ak_host_emit(const ak_sent *outputs, size_t output_count, const ak_refused *refusals,
                      size_t refusal_count, uint32_t done);
IMPORT("next-b")
void ak_host_next_b(const ak_sent *outputs, size_t output_count, const ak_refused *refusals,
                    size_t refusal_count, optional_run *next);
IMPORT("abort") _Noreturn void ak_host_abort(const char *reason, size_t length);

static ak_instance the_instance;

_Noreturn void ak_abort(const char *reason) {
    (void)fflush(stdout);
    ak_host_abort(reason, strlen(reason));
}

// If the message is refused already when one of these is called, then the box has been running on
// zeros. The first reason stands, and is the one that the user needs.
// NOLINTBEGIN(bugprone-reserved-identifier)

/// Takes the place of the C library's.
_Noreturn void __assert_fail(const char *claim, const char *file, int line, const char *function) {
    (void)function;
    ak_fail_at(file, line, "assertion failed: %s", claim);
    ak_abort(ak_refusal());
}

typedef struct source_place {
    const char *file;
    int line;
} source_place;

/// What `-fsanitize=integer-divide-by-zero` calls, where there would be a trap with no place.
_Noreturn void __ubsan_handle_divrem_overflow_abort(const source_place *place, uintptr_t dividend,
                                                    uintptr_t divisor) {
    (void)dividend;
    (void)divisor;
    ak_fail_at(place->file, place->line, "division by zero");
    ak_abort(ak_refusal());
}

// NOLINTEND(bugprone-reserved-identifier)

static void free_batch(const ak_batch *batch) {
    free(batch->bytes);
    free(batch->ends);
}

static void free_run(ak_run *run) {
    free_batch(&run->messages);
    free(run->starts);
    *run = (ak_run){0};
}

static uint32_t call_emit(ak_handover made, uint32_t done) {
    return ak_host_emit(made.outputs, made.output_count, made.refusals, made.refusal_count, done);
}

static bool call_next_b(ak_handover made, ak_run *run) {
    // Freed first, so that the next run can take its place in memory.
    free_run(run);
    optional_run next = {0};
    ak_host_next_b(made.outputs, made.output_count, made.refusals, made.refusal_count, &next);
    if (next.is_there) {
        *run = next.run;
    }
    return next.is_there;
}

__attribute__((export_name("cabi_realloc"))) void *
ak_export_realloc(void *old, size_t old_size, size_t alignment, size_t size) {
    (void)old_size;
    (void)alignment;
    void *memory = realloc(old, size > 0 ? size : 1);
    // No import may be called from here, so there can be no words.
    if (memory == NULL) {
        __builtin_trap();
    }
    return memory;
}

EXPORT("describe") const ak_text *ak_export_describe(void) {
    static ak_text description;
    description.chars = ak_describe();
    description.length = strlen(description.chars);
    return &description;
}

// The arguments of set-up come once, and are not worth freeing.
EXPORT("set-up")
const optional_text *ak_export_set_up(const char *name, size_t name_length, const char *parameters,
                                      size_t parameters_length, const ak_variable *variables,
                                      size_t variable_count) {
    static const ak_host host = {call_emit, call_next_b};
    static optional_text error;
    // A line that is still in the buffer is lost at a trap.
    (void)setvbuf(stdout, NULL, _IOLBF, 0);
    const char *reason =
        ak_set_up(&the_instance, &host, (ak_text){name, name_length},
                  (ak_text){parameters, parameters_length}, variables, variable_count);
    error = (optional_text){reason != NULL, {reason, reason != NULL ? strlen(reason) : 0}};
    (void)fflush(stdout);
    return &error;
}

EXPORT("transduce")
void ak_export_transduce(char *bytes, size_t size, uint32_t *ends, size_t count) {
    ak_batch inputs = {bytes, size, ends, count};
    ak_transduce(&the_instance, &inputs);
    free_batch(&inputs);
    (void)fflush(stdout);
}

EXPORT("induce")
const optional_text *ak_export_induce(char *bytes, size_t size, uint32_t *ends, size_t count,
                                      bool continued, uint32_t credit) {
    static optional_text continuation;
    ak_batch inputs = {bytes, size, ends, count};
    continuation.text = ak_induce(&the_instance, &inputs, continued, credit);
    continuation.is_there = continuation.text.length > 0;
    free_batch(&inputs);
    (void)fflush(stdout);
    return &continuation;
}

EXPORT("reduce")
const ak_reduced *ak_export_reduce(char *bytes, size_t size, uint32_t *ends, size_t count,
                                   uint32_t *starts, size_t start_count) {
    static ak_reduced reduced;
    ak_run run = {{bytes, size, ends, count}, starts, start_count};
    reduced = ak_reduce(&the_instance, &run);
    free_run(&run);
    (void)fflush(stdout);
    return &reduced;
}
