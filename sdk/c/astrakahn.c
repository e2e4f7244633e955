// The whole SDK as one unit, so that it is inlined across its files, and is one file to add to
// the command that compiles a native test.

// NOLINTBEGIN(bugprone-suspicious-include)
#include "src/access.c"
#include "src/base64.c"
#include "src/build.c"
#include "src/change.c"
#include "src/inductor.c"
#include "src/json_reader.c"
#include "src/json_writer.c"
#include "src/memory.c"
#include "src/number.c"
#include "src/outbox.c"
#include "src/record.c"
#include "src/reductor.c"
#include "src/refusal.c"
#include "src/registry.c"
#include "src/transductor.c"
#include "src/utf8.c"

#ifdef __wasm__
#include "src/component.c"
#else
#include "src/native.c"
#endif
// NOLINTEND(bugprone-suspicious-include)
