// AstraKahn boxes in C. A box is a function of values, and a macro that declares it:
//
//     static ak_value *half(ak_value *message) {
//         int64_t n = ak_get_int(message, "n");
//         if (n % 2 != 0) {
//             return ak_refuse("%" PRId64 " is odd", n);
//         }
//         return ak_record({"n", ak_int(n / 2)});
//     }
//     AK_TRANSDUCTOR(half, .help = "Halves n, and refuses an odd one.");
//
// Memory. Never free a value. Any pointer from the SDK is good until the box returns, or for
// ever if set-up got it.
//
// Mistakes. A function that is given the wrong kind of value refuses the message, and returns
// zero or something empty. The box runs on to its end, and what it returns is dropped.

#ifndef ASTRAKAHN_H
#define ASTRAKAHN_H

#include <inttypes.h>
#include <stdbool.h>
#include <stddef.h>

#define AK_PRINTF_(text, first) __attribute__((format(printf, text, first)))
#define AK_COUNT_(type, ...) (sizeof((type[]){__VA_ARGS__}) / sizeof(type))
// The elements after the first, which is there because C has no empty arrays.
#define AK_REST_(type, ...) (type[]){__VA_ARGS__} + 1, AK_COUNT_(type, __VA_ARGS__) - 1

/// A message, or a part of one. Strings, lists and records can be changed in place.
typedef struct ak_value ak_value;

/// The kinds of value.
typedef enum ak_kind {
    AK_NULL,
    AK_BOOL,
    /// From -2^63 to 2^63 - 1.
    AK_INT,
    /// From 2^63 to 2^64 - 1.
    AK_UINT,
    AK_DOUBLE,
    AK_STRING,
    AK_LIST,
    AK_RECORD,
} ak_kind;

/// UTF-8, followed by a NUL. `length` is in bytes, and counts any NULs within the text.
typedef struct ak_text {
    const char *chars;
    size_t length;
} ak_text;

/// A byte string.
typedef struct ak_blob {
    const uint8_t *bytes;
    size_t length;
} ak_blob;

/// One field of a record, for ak_record.
typedef struct ak_field {
    const char *name;
    ak_value *value;
} ak_field;

// ---- Reading ----

/// The kind of a value. Ask it where a message may have one of several.
ak_kind ak_kind_of(const ak_value *value);

/// Reads a boolean.
bool ak_as_bool(const ak_value *value);
/// Reads an integer from -2^63 to 2^63 - 1.
int64_t ak_as_int(const ak_value *value);
/// Reads an integer from 0 to 2^64 - 1.
uint64_t ak_as_uint(const ak_value *value);
/// Takes an integer too, and rounds it to the nearest double.
double ak_as_double(const ak_value *value);
/// Reads a string.
ak_text ak_as_string(const ak_value *value);
/// Decodes a string of base64.
ak_blob ak_as_bytes(const ak_value *value);

/// A field that must be there.
ak_value *ak_get(const ak_value *record, const char *name);
/// A field that may be missing, and is then NULL.
ak_value *ak_find(const ak_value *record, const char *name);

/// A field that must be there, and be a boolean.
bool ak_get_bool(const ak_value *record, const char *name);
/// A field that must be there, and be a signed integer.
int64_t ak_get_int(const ak_value *record, const char *name);
/// A field that must be there, and be an unsigned integer.
uint64_t ak_get_uint(const ak_value *record, const char *name);
/// A field that must be there, and be a number.
double ak_get_double(const ak_value *record, const char *name);
/// A field that must be there, and be a string.
ak_text ak_get_string(const ak_value *record, const char *name);
/// Decodes a field that must be there, and be a string of base64.
ak_blob ak_get_bytes(const ak_value *record, const char *name);
/// A field that must be there, and be a list.
ak_value *ak_get_list(const ak_value *record, const char *name);
/// A field that must be there, and be a record.
ak_value *ak_get_record(const ak_value *record, const char *name);

/// How many elements a list has, or fields a record.
size_t ak_length(const ak_value *list_or_record);
/// An element of a list, or the value of a record's field. Fields keep their order.
ak_value *ak_at(const ak_value *list_or_record, size_t index);
/// The name of a record's field, by its index.
ak_text ak_name_at(const ak_value *record, size_t index);

// ---- Building. Text and bytes are copied, and values are not. ----

/// The value `null`.
ak_value *ak_null(void);
/// A boolean.
ak_value *ak_bool(bool truth);
/// A signed integer.
ak_value *ak_int(int64_t number);
/// An unsigned integer.
ak_value *ak_uint(uint64_t number);
/// A NaN or an infinity refuses the message, since JSON has neither.
ak_value *ak_double(double number);
/// A string, from UTF-8 that ends with a NUL.
ak_value *ak_string(const char *chars);
/// A string, from `length` bytes of UTF-8.
ak_value *ak_string_of(const char *chars, size_t length);
/// A string, formatted as by printf.
ak_value *ak_format(const char *format, ...) AK_PRINTF_(1, 2);
/// A string of base64.
ak_value *ak_bytes(const void *bytes, size_t length);

/// `ak_list(ak_int(1), ak_null())`, or `ak_list()`.
#define ak_list(...) ak_list_of(AK_REST_(ak_value *, NULL, __VA_ARGS__))
/// A list, from an array of its elements.
ak_value *ak_list_of(ak_value *const *elements, size_t count);

/// `ak_record({"n", ak_int(1)}, {"s", ak_string("one")})`, or `ak_record()`.
#define ak_record(...) ak_record_of(AK_REST_(ak_field, {NULL, NULL}, __VA_ARGS__))
/// A record, from an array of its fields.
ak_value *ak_record_of(const ak_field *fields, size_t count);

/// A copy that shares nothing with the original, and can always be changed.
ak_value *ak_copy(const ak_value *value);

/// Reads JSON. Text that is not JSON refuses the message.
ak_value *ak_parse(const char *json);
/// Writes JSON, on one line.
const char *ak_json(const ak_value *value);

/// Zeroed memory, which lasts as long as a value does.
void *ak_alloc(size_t size);

// ---- Changing. Each takes amortised constant time, except ak_remove. ----

/// Adds a field, or replaces its value.
void ak_set(ak_value *record, const char *name, ak_value *value);
/// Removes a field, if it is there.
void ak_remove(ak_value *record, const char *name);
/// Replaces an element of a list, or the value of a record's field, by its index.
void ak_set_at(ak_value *list_or_record, size_t index, ak_value *value);
/// Adds an element to the end of a list.
void ak_push(ak_value *list, ak_value *element);
/// Removes the last element of a list, which must have one, and returns it.
ak_value *ak_pop(ak_value *list);
/// Adds `length` bytes of UTF-8 to the end of a string.
void ak_append(ak_value *string, const char *chars, size_t length);

// ---- What a box returns, if not one message ----

/// A message or NULL for each output, in order. Trailing ones may be left out.
#define ak_outputs(...) ak_outputs_of(AK_REST_(ak_value *, NULL, __VA_ARGS__))
/// Like ak_outputs, from an array.
ak_value *ak_outputs_of(ak_value *const *messages, size_t count);

/// Refuses the message, a reductor's `b`, or the parameters. The first reason stands.
/// Returns NULL.
ak_value *ak_refuse(const char *format, ...) AK_PRINTF_(1, 2);
/// Refuses a reductor's `a`.
ak_value *ak_refuse_a(const char *format, ...) AK_PRINTF_(1, 2);
/// Like ak_refuse, with the file and line after the reason: for what should not happen.
#define ak_fail(...) ak_fail_at(__FILE__, __LINE__, __VA_ARGS__)
/// Like ak_fail, with the file and line given.
ak_value *ak_fail_at(const char *file, int line, const char *format, ...) AK_PRINTF_(3, 4);

/// Why the message has been refused, or NULL if it has not.
const char *ak_refusal(void);

// ---- Declaring boxes ----

/// What may follow the other arguments of a declaration, as in `.outputs = 2`.
typedef struct ak_options {
    /// By default, the name of the function.
    const char *name;
    /// A line that says what the box does.
    const char *help;
    /// The types of its messages, such as "<{n: int} | | {n: int}>".
    const char *passport;
    /// By default, 1.
    int outputs;
    /// The names of all the parameters, as in "by, plus".
    const char *parameters;
    /// Runs once for each instance, with the record of parameters, and may fill in statics.
    void (*set_up)(ak_value *parameters);
} ak_options;

/// `ak_value *function(ak_value *message)`. NULL sends nothing.
#define AK_TRANSDUCTOR(function, ...)                                                              \
    AK_DECLARE_(AK_NAME_(function, __LINE__), #function, .category = "T", .transduce = (function), \
                .options = {__VA_ARGS__})

/// `ak_value *function(ak_value *input, Cursor *cursor)` takes one step. NULL ends the input,
/// and `ak_outputs(NULL)` sends nothing and goes on.
///
/// The cursor starts as zeros and must hold all the progress. It is saved as bytes, so it must
/// hold no pointer. For one that grows, let `Cursor` be `ak_value`: that starts as `{}`.
#define AK_INDUCTOR(function, Cursor, ...)                                                         \
    AK_INDUCTOR_(AK_NAME_(function, __LINE__), function, Cursor, __VA_ARGS__)

/// `ak_value *function(ak_value *a, ak_value *b)` returns the result so far, which may be `a`,
/// changed in place. The category is DO, DU, MO, MS or MU.
#define AK_REDUCTOR(function, reductor_category, ...)                                              \
    AK_DECLARE_(AK_NAME_(function, __LINE__), #function,                                           \
                .category = ak_category_##reductor_category, .reduce = (function),                 \
                .options = {__VA_ARGS__})

/// A record of the box's passport variables, each with its solution as a string of MDL.
ak_value *ak_variables(void);

// ---- For unit tests, which call a box as a plain function ----

/// The message for an output, counted from 1, in what a box has returned. It may be NULL.
ak_value *ak_output(ak_value *returned, size_t output);
/// Forgets a refusal, and frees all values. A box must not call it.
void ak_reset(void);

// ---- The rest serves the macros ----

typedef struct ak_box {
    const char *function;
    const char *file;
    int line;
    const char *category;
    ak_value *(*transduce)(ak_value *message);
    ak_value *(*induce)(ak_value *input, void *cursor);
    ak_value *(*reduce)(ak_value *a, ak_value *b);
    bool cursor_is_value;
    size_t cursor_size;
    ak_options options;
    struct ak_box *next;
} ak_box;

void ak_register(ak_box *box);

extern const char ak_category_DO[], ak_category_DU[];
extern const char ak_category_MO[], ak_category_MS[], ak_category_MU[];

#define AK_JOIN_(left, right) left##right
#define AK_NAME_(function, line) AK_JOIN_(ak_box_##function##_, line)

// It ends with a declaration, to take the semicolon.
#define AK_DECLARE_(box, function_name, ...)                                                       \
    static ak_box box = {                                                                          \
        .function = (function_name), .file = __FILE__, .line = __LINE__, __VA_ARGS__};             \
    __attribute__((constructor)) static void AK_JOIN_(box, _register)(void) {                      \
        ak_register(&(box));                                                                       \
    }                                                                                              \
    struct ak_box

// NOLINTBEGIN(bugprone-macro-parentheses): `Cursor` is a type.
#define AK_INDUCTOR_(box, function, Cursor, ...)                                                   \
    static ak_value *AK_JOIN_(box, _step)(ak_value * ak_input, void *ak_cursor) {                  \
        return function(ak_input, (Cursor *)ak_cursor);                                            \
    }                                                                                              \
    AK_DECLARE_(box, #function, .category = "I", .induce = AK_JOIN_(box, _step),                   \
                .cursor_is_value = _Generic((Cursor *)0, ak_value *: true, default: false),        \
                .cursor_size =                                                                     \
                    sizeof *_Generic((Cursor *)0, ak_value *: (char *)0, default: (Cursor *)0),    \
                .options = {__VA_ARGS__})
// NOLINTEND(bugprone-macro-parentheses)

#endif
