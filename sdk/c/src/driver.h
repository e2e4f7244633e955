// The box's side of the protocols in box.wit.
//
// The records of the Box-API are laid out as the canonical ABI lays them out, so they cross to
// and from the host as they are.

#ifndef AK_DRIVER_H
#define AK_DRIVER_H

#include "json.h"
#include "refusal.h"

typedef struct ak_batch {
    char *bytes;
    size_t size;
    uint32_t *ends;
    size_t count;
} ak_batch;

typedef struct ak_sent {
    ak_batch messages;
    uint32_t *causes;
    size_t cause_count;
} ak_sent;

typedef struct ak_refused {
    uint32_t cause;
    ak_text reason;
} ak_refused;

typedef struct ak_run {
    ak_batch messages;
    uint32_t *starts;
    size_t start_count;
} ak_run;

typedef struct ak_variable {
    ak_text name;
    ak_text solution;
} ak_variable;

typedef struct ak_reduced {
    bool has_failed;
    union {
        ak_text result;
        struct {
            uint32_t at;
            bool blames_b;
            ak_text reason;
        } failed;
    };
} ak_reduced;

typedef struct ak_handover {
    const ak_sent *outputs;
    size_t output_count;
    const ak_refused *refusals;
    size_t refusal_count;
} ak_handover;

typedef struct ak_host {
    uint32_t (*emit)(ak_handover handover, uint32_t done);
    /// Replaces the run with the next, unless that is denied.
    bool (*next_b)(ak_handover handover, ak_run *run);
} ak_host;

/// What a box has made and not yet handed to the host.
typedef struct ak_outbox {
    size_t output_count;
    struct ak_queue *queues;
    ak_sent *outputs;
    ak_buffer refusals;
    size_t size;
} ak_outbox;

/// A box that has been set up.
typedef struct ak_instance {
    const ak_box *box;
    const ak_host *host;
    ak_outbox outbox;
    /// The continuation or the result of the last call.
    ak_buffer returned;
} ak_instance;

// What these return is good until the next call.

/// It aborts at a mistake in a declaration.
const char *ak_describe(void);
/// Returns NULL, or what is wrong.
const char *ak_set_up(ak_instance *instance, const ak_host *host, ak_text name, ak_text parameters,
                      const ak_variable *variables, size_t variable_count);
void ak_transduce(ak_instance *instance, const ak_batch *inputs);
/// Returns a continuation, or a text of length 0.
ak_text ak_induce(ak_instance *instance, const ak_batch *inputs, bool continued, uint32_t credit);
ak_reduced ak_reduce(ak_instance *instance, ak_run *run);

static inline ak_value *ak_read_message(const ak_batch *batch, uint32_t index) {
    uint32_t start = index > 0 ? batch->ends[index - 1] : 0;
    return ak_read_json(batch->bytes + start, batch->ends[index] - start);
}

/// Once the steps' arena has grown enough, moves a value to a new one and frees the rest.
/// `limit` is the size at which that is next due, and starts as 0.
ak_value *ak_keep_only(ak_value *value, size_t *limit);

ak_outbox ak_new_outbox(size_t output_count);
/// Sends what a step has returned, after the first `skipped` outputs. It sends nothing if the step
/// is refused, which it is if any of the messages cannot be written.
void ak_send(ak_outbox *outbox, ak_value *returned, size_t skipped, uint32_t cause);
/// Takes over the current refusal.
void ak_send_refusal(ak_outbox *outbox, uint32_t cause);
ak_handover ak_hand_over(ak_outbox *outbox);
void ak_clear_outbox(ak_outbox *outbox);
/// Pays for a step, after which `done` inputs of `count` are complete. Emits if that is due,
/// and returns the credit that is left.
uint32_t ak_end_step(ak_instance *instance, uint32_t credit, uint32_t done, size_t count);

#endif
