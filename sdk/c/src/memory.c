#include "memory.h"

#include <stdint.h>
#include <stdlib.h>

enum {
    /// Allocators round up to a power of two, after adding a header. So do we.
    HEADER_ALLOWANCE = 256,
#ifdef __SANITIZE_ADDRESS__
    /// Nearly everything gets a chunk of its own, so the sanitizer sees its edges.
    CHUNK_SIZE = 8,
#else
    CHUNK_SIZE = (64 << 10) - HEADER_ALLOWANCE,
#endif
};

/// Lengths of values have 32 bits.
static const size_t largest_size = INT32_MAX - HEADER_ALLOWANCE;

struct ak_chunk {
    struct ak_chunk *older;
    size_t size;
    _Alignas(8) char bytes[];
};

void *ak_reallocate(void *old, size_t size) {
    void *memory = realloc(old, size > 0 ? size : 1);
    if (memory == NULL) {
        ak_abort("it has run out of memory");
    }
    return memory;
}

size_t ak_size_of(size_t count, size_t size) {
    if (count > largest_size / size) {
        ak_abort("it has asked for more than 2 GiB of memory at once");
    }
    return count * size;
}

size_t ak_roomy(size_t size) {
    size_t allowance = ak_size_of(size, 1) > 4096 ? HEADER_ALLOWANCE : 0;
    size_t power = 32;
    while (power < size + allowance) {
        power *= 2;
    }
    return power - allowance;
}

void *ak_arena_extend(ak_arena *arena, size_t size) {
    size_t room = size > CHUNK_SIZE ? size : CHUNK_SIZE;
    struct ak_chunk *chunk = ak_reallocate(NULL, sizeof *chunk + room);
    chunk->older = arena->newest;
    chunk->size = room;
    arena->newest = chunk;
    arena->size += room;
    // A large thing has a chunk to itself, and small ones carry on where they were.
    if (room - size > arena->left) {
        arena->free = chunk->bytes + size;
        arena->left = room - size;
    }
    return chunk->bytes;
}

void ak_arena_clear(ak_arena *arena) {
    struct ak_chunk *chunk = arena->newest;
    while (chunk != NULL && (chunk->older != NULL || chunk->size != CHUNK_SIZE)) {
        struct ak_chunk *older = chunk->older;
        free(chunk);
        chunk = older;
    }
    arena->newest = chunk;
    arena->free = chunk != NULL ? chunk->bytes : NULL;
    arena->left = arena->size = chunk != NULL ? CHUNK_SIZE : 0;
}

void ak_buffer_grow(ak_buffer *buffer, size_t more) {
    buffer->capacity = ak_roomy(buffer->size + ak_size_of(more, 1) + 1);
    buffer->bytes = ak_reallocate(buffer->bytes, buffer->capacity);
}
