// Values as text: JSON, and the numbers, UTF-8 and base64 in it.

#ifndef AK_JSON_H
#define AK_JSON_H

#include "value.h"

/// Text that is not JSON gives a null, and refuses the message.
ak_value *ak_read_json(const char *json, size_t length);
/// If the value cannot be written, it refuses the message and leaves a part in the buffer.
bool ak_write_json(ak_buffer *out, const ak_value *value);

/// Reads the number at `*at`, and moves past it. NULL if there is none, or it is out of range.
ak_value *ak_read_number(const char **at, const char *end);
/// A double takes just enough digits to bring it back, and never looks like an integer.
void ak_write_number(ak_buffer *out, const ak_value *number);

/// How many bytes from the start are ASCII that JSON need not escape.
size_t ak_plain_length(const char *chars, size_t length);
/// How many bytes the first character has, or 0 if it is not UTF-8. `length` is at least 1.
size_t ak_character_length(const char *chars, size_t length);
/// Puts `?` for each byte that is not UTF-8.
void ak_mend_utf8(char *chars, size_t length);
/// Writes up to 4 bytes, and says how many.
size_t ak_encode_utf8(uint32_t code_point, char *to);

bool ak_decode_base64(ak_text text, ak_blob *decoded);

#endif
