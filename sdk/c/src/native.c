// What a native unit test has in place of component.c.

#include <stdio.h>
#include <stdlib.h>

#include "memory.h"

_Noreturn void ak_abort(const char *reason) {
    (void)fprintf(stderr, "%s\n", reason);
    abort();
}
