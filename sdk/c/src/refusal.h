// The refusal of the current step. C has no exceptions, so it is noted here while the box runs
// on, and the driver looks at it afterwards.

#ifndef AK_REFUSAL_H
#define AK_REFUSAL_H

#include "value.h"

typedef struct ak_verdict {
    /// Valid UTF-8, or NULL if there is no refusal.
    char *reason;
    bool blames_a;
} ak_verdict;

extern ak_verdict ak_the_verdict;

static inline bool ak_is_refused(void) {
    return ak_the_verdict.reason != NULL;
}

/// Refuses the operand that `culprit` is part of.
void ak_refuse_for(const ak_value *culprit, const char *format, ...) AK_PRINTF_(2, 3);
/// As in `boxes.c:12`.
const char *ak_place(const char *file, int line);
/// Puts words before the reason.
void ak_explain_refusal(const char *words);
void ak_forget_refusal(void);

#endif
