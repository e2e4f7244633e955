// An inductor steps from one cursor to the next, until its function returns NULL.
//
// `range` turns `3` into `1 2 3`. With credit for two steps it sends `1 2`, and returns the
// continuation `{"input": 3, "cursor": "AgAAAAAAAAA="}`, which has the bytes of a 2.

#include "driver.h"

typedef struct induction {
    ak_value *input;
    /// The author's type, or a record.
    void *cursor;
    size_t arena_limit;
} induction;

static ak_arena input_arena;

static induction begin_induction(const ak_box *box, const ak_batch *inputs, uint32_t index,
                                 bool is_continuation) {
    ak_arena_clear(&input_arena);
    ak_the_heap = (ak_heap){&input_arena, AK_BORN_AS_INPUT, false};
    induction state = {ak_read_message(inputs, index), ak_alloc(box->cursor_size), 0};
    const ak_value *saved = NULL;
    if (is_continuation) {
        saved = ak_get(state.input, "cursor");
        state.input = ak_get(state.input, "input");
    }
    if (saved != NULL && !box->cursor_is_value) {
        ak_blob bytes = ak_as_bytes(saved);
        if (bytes.length == box->cursor_size) {
            memcpy(state.cursor, bytes.bytes, bytes.length);
        } else {
            ak_refuse("its cursor has %zu bytes, not %zu", bytes.length, box->cursor_size);
        }
    }
    ak_arena_clear(&ak_step_arena);
    ak_the_heap = (ak_heap){&ak_step_arena, AK_BORN_IN_STEP, false};
    if (box->cursor_is_value) {
        state.cursor = saved != NULL ? ak_copy(saved) : ak_new(AK_RECORD);
    }
    if (ak_is_refused() && is_continuation) {
        ak_explain_refusal("cannot read its own continuation");
    }
    return state;
}

/// Says whether more steps follow.
static bool take_step(ak_instance *instance, induction *state, uint32_t index) {
    ak_value *returned = instance->box->induce(state->input, state->cursor);
    ak_send(&instance->outbox, returned, 0, index);
    if (returned == NULL || ak_is_refused()) {
        return false;
    }
    if (instance->box->cursor_is_value) {
        state->cursor = ak_keep_only(state->cursor, &state->arena_limit);
    } else {
        ak_arena_clear(&ak_step_arena);
    }
    return !ak_is_refused();
}

static ak_text continuation_of(ak_instance *instance, const induction *state) {
    const ak_box *box = instance->box;
    ak_buffer *out = &instance->returned;
    out->size = 0;
    ak_buffer_add(out, "{\"input\":", 9);
    ak_write_json(out, state->input);
    ak_buffer_add(out, ",\"cursor\":", 10);
    ak_write_json(out,
                  box->cursor_is_value ? state->cursor : ak_bytes(state->cursor, box->cursor_size));
    ak_buffer_add(out, "}\n", 2);
    if (ak_is_refused()) {
        ak_explain_refusal("cannot save its cursor");
        ak_abort(ak_refusal());
    }
    return (ak_text){out->bytes, out->size};
}

ak_text ak_induce(ak_instance *instance, const ak_batch *inputs, bool continued, uint32_t credit) {
    for (uint32_t index = 0; index < inputs->count && credit > 0; index++) {
        induction state = begin_induction(instance->box, inputs, index, continued && index == 0);
        while (!ak_is_refused() && take_step(instance, &state, index)) {
            credit = ak_end_step(instance, credit, index, inputs->count);
            if (credit == 0) {
                return continuation_of(instance, &state);
            }
        }
        if (ak_is_refused()) {
            ak_send_refusal(&instance->outbox, index);
        }
        credit = ak_end_step(instance, credit, index + 1, inputs->count);
    }
    return (ak_text){"", 0};
}
