// Arenas, which hold values, and buffers, which hold what goes to the host.

#ifndef AK_MEMORY_H
#define AK_MEMORY_H

#include <stddef.h>
#include <string.h>

/// Ends the call, with words for the user. Each platform has its own.
_Noreturn void ak_abort(const char *reason);

typedef struct ak_arena {
    struct ak_chunk *newest;
    char *free;
    size_t left;
    /// The bytes in all its chunks.
    size_t size;
} ak_arena;

void *ak_arena_extend(ak_arena *arena, size_t size);
/// Frees everything in it, and keeps one chunk for what comes next.
void ak_arena_clear(ak_arena *arena);

/// Aligned to 8 bytes. `size` is more than 0, and far from overflow.
static inline void *ak_arena_take(ak_arena *arena, size_t size) {
    size = (size + 7) & ~(size_t)7;
    if (size > arena->left) {
        return ak_arena_extend(arena, size);
    }
    void *taken = arena->free;
    arena->free += size;
    arena->left -= size;
    return taken;
}

/// `count * size`, unless no memory could hold that.
size_t ak_size_of(size_t count, size_t size);
/// The size to grow to for `size` bytes, which doubles as that rises.
size_t ak_roomy(size_t size);
/// A realloc that does not fail.
void *ak_reallocate(void *old, size_t size);

typedef struct ak_buffer {
    char *bytes;
    size_t size;
    size_t capacity;
} ak_buffer;

void ak_buffer_grow(ak_buffer *buffer, size_t more);

/// Makes room at the end, and returns it. The caller adds what it uses to `size`.
static inline char *ak_buffer_room(ak_buffer *buffer, size_t more) {
    if (more >= buffer->capacity - buffer->size) {
        ak_buffer_grow(buffer, more);
    }
    return buffer->bytes + buffer->size;
}

/// In WebAssembly a memcpy is a call to the host, which is too dear for a short name.
static inline void ak_copy_bytes(char *to, const char *from, size_t size) {
    if (size > 16) {
        memcpy(to, from, size);
    } else if (size >= 8) {
        memcpy(to, from, 8);
        memcpy(to + size - 8, from + size - 8, 8);
    } else if (size >= 4) {
        memcpy(to, from, 4);
        memcpy(to + size - 4, from + size - 4, 4);
    } else if (size > 0) {
        to[0] = from[0];
        to[size / 2] = from[size / 2];
        to[size - 1] = from[size - 1];
    }
}

static inline void ak_buffer_add(ak_buffer *buffer, const void *bytes, size_t size) {
    ak_copy_bytes(ak_buffer_room(buffer, size), bytes, size);
    buffer->size += size;
}

static inline void ak_buffer_add_char(ak_buffer *buffer, char character) {
    *ak_buffer_room(buffer, 1) = character;
    buffer->size++;
}

#endif
