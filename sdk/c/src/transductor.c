// A transductor takes one step for each input, and sends at most one message on each output.
//
// `half` turns `2 7 4` into `1 2`, and a refusal of the 7.

#include "driver.h"

void ak_transduce(ak_instance *instance, const ak_batch *inputs) {
    uint32_t credit = (uint32_t)inputs->count;
    for (uint32_t index = 0; index < inputs->count && credit > 0; index++) {
        ak_reset();
        ak_value *returned = instance->box->transduce(ak_read_message(inputs, index));
        ak_send(&instance->outbox, returned, 0, index);
        if (ak_is_refused()) {
            ak_send_refusal(&instance->outbox, index);
        }
        credit = ak_end_step(instance, credit, index + 1, inputs->count);
    }
}
