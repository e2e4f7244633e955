// A reductor folds each `b` into its result so far, run after run, until it is denied.
//
// With each `a` in brackets, `add` makes of the runs `(1) 2` and `3 (10) 20` the output `6`, and
// returns `30`. All five categories look the same from here.

#include "driver.h"

typedef struct reduction {
    ak_value *so_far;
    size_t arena_limit;
} reduction;

/// The result may be anything in the arena, so the steps' garbage cannot simply be dropped.
/// Moving the result only when the arena has doubled keeps the cost of a step constant.
ak_value *ak_keep_only(ak_value *value, size_t *limit) {
    enum { SLACK = 128 * 1024 };
    static ak_arena spare;
    if (*limit == 0) {
        *limit = (2 * ak_step_arena.size) + SLACK;
    }
    if (ak_step_arena.size < *limit) {
        return value;
    }
    ak_arena old = ak_step_arena;
    ak_step_arena = spare;
    ak_the_heap.now = AK_BORN_IN_STEP;
    value = ak_copy(value);
    ak_arena_clear(&old);
    spare = old;
    *limit = (2 * ak_step_arena.size) + SLACK;
    return value;
}

/// The step that spoilt the result is past, so it is for the host to find.
static void abort_if_result_is_refused(void) {
    if (ak_is_refused()) {
        ak_abort(ak_refusal());
    }
}

static void begin_list(ak_instance *instance, reduction *state, const ak_run *run, uint32_t index) {
    ak_send(&instance->outbox, state->so_far, 0, index);
    abort_if_result_is_refused();
    ak_reset();
    *state = (reduction){ak_read_message(&run->messages, index), 0};
}

/// If it leaves a refusal, then the result so far is lost or is to blame.
static void fold_in(ak_instance *instance, reduction *state, const ak_run *run, uint32_t index) {
    ak_the_heap.now++;
    ak_the_heap.changed_older = false;
    ak_value *b = ak_read_message(&run->messages, index);
    ak_value *returned = instance->box->reduce(state->so_far, b);
    ak_value *result = ak_output(returned, 1);
    if (result == NULL) {
        ak_refuse("the box has returned NULL, and a reductor must have a result");
    }
    result = ak_adopt(result);
    ak_send(&instance->outbox, returned, 1, index);
    if (!ak_is_refused()) {
        state->so_far = result;
    } else if (ak_the_verdict.blames_a || ak_the_heap.changed_older) {
        return;
    } else {
        ak_send_refusal(&instance->outbox, index);
    }
    state->so_far = ak_keep_only(state->so_far, &state->arena_limit);
    abort_if_result_is_refused();
}

ak_reduced ak_reduce(ak_instance *instance, ak_run *run) {
    reduction state = {NULL, 0};
    ak_reset();
    for (bool is_granted = true; is_granted;) {
        size_t lists = 0;
        for (uint32_t index = 0; index < run->messages.count; index++) {
            if (lists < run->start_count && run->starts[lists] == index) {
                lists++;
                begin_list(instance, &state, run, index);
            } else {
                fold_in(instance, &state, run, index);
            }
            if (ak_is_refused()) {
                ak_clear_outbox(&instance->outbox);
                ak_text reason = {ak_refusal(), strlen(ak_refusal())};
                return (ak_reduced){true, .failed = {index, !ak_the_verdict.blames_a, reason}};
            }
        }
        is_granted = instance->host->next_b(ak_hand_over(&instance->outbox), run);
        ak_clear_outbox(&instance->outbox);
    }
    ak_buffer *out = &instance->returned;
    out->size = 0;
    if (!ak_write_json(out, state.so_far)) {
        ak_explain_refusal("cannot send its result");
    }
    abort_if_result_is_refused();
    ak_buffer_add_char(out, '\n');
    return (ak_reduced){false, .result = {out->bytes, out->size}};
}
