// A step first stages its messages, as bytes past the last end of each output. They count only
// once all are written, so a step that fails halfway leaves nothing behind.

#include <stdlib.h>

#include "driver.h"

enum {
    /// Enough to spread the cost of a call to the host, and little enough to stay in cache.
    EMIT_AT = 256 * 1024,
    /// What a message or a refusal takes beside its own bytes.
    ENTRY_SIZE = 8,
};

struct ak_queue {
    ak_buffer bytes;
    size_t committed;
    ak_buffer ends;
    ak_buffer causes;
};

ak_outbox ak_new_outbox(size_t output_count) {
    ak_outbox outbox = {.output_count = output_count};
    outbox.queues = ak_alloc(output_count * sizeof *outbox.queues);
    outbox.outputs = ak_alloc(output_count * sizeof *outbox.outputs);
    return outbox;
}

static inline void add_number(ak_buffer *numbers, uint32_t number) {
    ak_buffer_add(numbers, &number, sizeof number);
}

void ak_send(ak_outbox *outbox, ak_value *returned, size_t skipped, uint32_t cause) {
    if (returned == NULL || ak_is_refused()) {
        return;
    }
    size_t count = returned->kind == AK_OUTPUTS ? returned->length : 1;
    if (count > outbox->output_count) {
        ak_refuse("the box has returned %zu outputs, so its declaration needs `.outputs = %zu`",
                  count, count);
        return;
    }
    bool is_written = true;
    for (size_t output = skipped; output < count && is_written; output++) {
        const ak_value *message = ak_output(returned, output + 1);
        if (message != NULL) {
            is_written = ak_write_json(&outbox->queues[output].bytes, message);
            ak_buffer_add_char(&outbox->queues[output].bytes, '\n');
        }
    }
    for (size_t output = skipped; output < count; output++) {
        struct ak_queue *queue = &outbox->queues[output];
        if (!is_written) {
            queue->bytes.size = queue->committed;
        } else if (queue->bytes.size > queue->committed) {
            outbox->size += queue->bytes.size - queue->committed + ENTRY_SIZE;
            queue->committed = queue->bytes.size;
            add_number(&queue->ends, (uint32_t)queue->committed);
            add_number(&queue->causes, cause);
        }
    }
    if (!is_written) {
        ak_explain_refusal("cannot send its result");
    }
}

void ak_send_refusal(ak_outbox *outbox, uint32_t cause) {
    ak_refused refused = {cause, {ak_the_verdict.reason, strlen(ak_the_verdict.reason)}};
    ak_the_verdict = (ak_verdict){NULL, false};
    ak_buffer_add(&outbox->refusals, &refused, sizeof refused);
    outbox->size += refused.reason.length + ENTRY_SIZE;
}

ak_handover ak_hand_over(ak_outbox *outbox) {
    for (size_t at = 0; at < outbox->output_count; at++) {
        const struct ak_queue *queue = &outbox->queues[at];
        size_t count = queue->ends.size / sizeof(uint32_t);
        outbox->outputs[at] = (ak_sent){
            {queue->bytes.bytes, queue->committed, (uint32_t *)queue->ends.bytes, count},
            (uint32_t *)queue->causes.bytes,
            count,
        };
    }
    return (ak_handover){outbox->outputs, outbox->output_count,
                         (ak_refused *)outbox->refusals.bytes,
                         outbox->refusals.size / sizeof(ak_refused)};
}

void ak_clear_outbox(ak_outbox *outbox) {
    for (size_t at = 0; at < outbox->output_count; at++) {
        struct ak_queue *queue = &outbox->queues[at];
        queue->bytes.size = queue->committed = queue->ends.size = queue->causes.size = 0;
    }
    const ak_refused *refusals = (ak_refused *)outbox->refusals.bytes;
    for (size_t at = 0; at < outbox->refusals.size / sizeof *refusals; at++) {
        free((char *)refusals[at].reason.chars);
    }
    outbox->refusals.size = outbox->size = 0;
}

uint32_t ak_end_step(ak_instance *instance, uint32_t credit, uint32_t done, size_t count) {
    if (credit > 1 && done < count && instance->outbox.size < EMIT_AT) {
        return credit - 1;
    }
    credit = instance->host->emit(ak_hand_over(&instance->outbox), done);
    ak_clear_outbox(&instance->outbox);
    return credit;
}
