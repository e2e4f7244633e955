package astrakahn

import "unsafe"

// The host places each list that it passes in memory from cabi_realloc. While it does, the
// component may call no import, and Go's allocator reads the clock. So this memory comes
// straight from the runtime's sbrk, by functions that never check or grow the stack.
//
// These two names need the linker flag -checklinkname=0, and tie the SDK to the versions of
// Go that `ak-host build` accepts.

//go:linkname sbrk runtime.sbrk
func sbrk(size uintptr) unsafe.Pointer

//go:linkname systemstack runtime.systemstack
//go:noescape
func systemstack(f func())

const (
	firstChunkSize = 64 << 10
	// outOfBounds makes the host trap, where 0 would be a valid address.
	outOfBounds = 0xfffffff8
)

// arena is a bump allocator whose chunks are kept from one call to the next.
var arena struct {
	// Each chunk is at least twice the size of the one before, so these outlast the memory.
	chunks         [32]struct{ base, size uintptr }
	count, current uint
	used           uintptr
	// isOpen is false while the runtime starts. The WASI adapter then asks for its own stack
	// and state, which it keeps for ever.
	isOpen bool
	// The argument and the result of extendMemory, which can have neither.
	wanted, granted uintptr
}

func init() { arena.isOpen = true }

// releaseArena gives up all that the host has passed in.
func releaseArena() { arena.current, arena.used = 0, 0 }

func extendMemory() { arena.granted = uintptr(sbrk(arena.wanted)) }

// takeMemory returns 0 if there is no more. On the system stack, sbrk's own check cannot fire.
//
//go:nosplit
func takeMemory(size uintptr) uintptr {
	arena.wanted = size
	systemstack(extendMemory)
	return arena.granted
}

//go:nosplit
func bump(align, size uintptr) uintptr {
	const mask = uint(len(arena.chunks) - 1) // leaves out the bounds checks, which need stack
	for ; ; arena.current, arena.used = arena.current+1, 0 {
		chunk := &arena.chunks[arena.current&mask]
		if arena.current == arena.count {
			chunk.size = max(firstChunkSize, size, 2*arena.chunks[(arena.count-1)&mask].size)
			if chunk.base = takeMemory(chunk.size); chunk.base == 0 {
				return 0
			}
			arena.count++
		}
		if at := (arena.used + align - 1) &^ (align - 1); at+size <= chunk.size {
			arena.used = at + size
			return chunk.base + at
		}
	}
}

//go:wasmexport cabi_realloc
//go:nosplit
func cabiRealloc(old, oldSize, align, size uint32) uint32 {
	var address uintptr
	if arena.isOpen {
		address = bump(uintptr(align), uintptr(size))
	} else {
		address = takeMemory(uintptr(size))
	}
	if address == 0 {
		return outOfBounds
	}
	for offset := range min(oldSize, size) {
		*(*byte)(unsafe.Add(nil, address+uintptr(offset))) = *(*byte)(unsafe.Add(nil, old+offset))
	}
	return uint32(address)
}
