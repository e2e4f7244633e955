package astrakahn

const (
	// emitAt is how many bytes a box holds before it emits, whatever its credit: enough to
	// spread the cost of the call, and little enough to stay in cache.
	emitAt = 256 << 10
	// entrySize is what a message or a refusal takes beside its own bytes.
	entrySize = 8
)

// An outbox holds what a box has made and not yet handed over, in buffers that are reused.
//
// A step stages its messages as bytes past the last end of each output. They count only once
// they are committed, so a step that fails halfway leaves nothing behind.
type outbox struct {
	outputs  []output
	refusals []refusal
	size     int
}

func newOutbox(outputs int) *outbox { return &outbox{outputs: make([]output, outputs)} }

func (o *output) committed() int {
	if len(o.ends) == 0 {
		return 0
	}
	return int(o.ends[len(o.ends)-1])
}

func (o *outbox) commit(cause uint32) {
	for index := range o.outputs {
		out := &o.outputs[index]
		if staged := len(out.bytes) - out.committed(); staged > 0 {
			// As JSON Lines, the host can pass the buffer on as it is.
			out.bytes = append(out.bytes, '\n')
			out.ends = append(out.ends, uint32(len(out.bytes)))
			out.causes = append(out.causes, cause)
			o.size += staged + entrySize
		}
	}
}

func (o *outbox) refuse(cause uint32, reason string) {
	for index := range o.outputs {
		out := &o.outputs[index]
		out.bytes = out.bytes[:out.committed()]
	}
	o.refusals = append(o.refusals, refusal{cause, reason})
	o.size += len(reason) + entrySize
}

func (o *outbox) isFull() bool { return o.size >= emitAt }

func (o *outbox) emit(h host, done uint32) (credit uint32) {
	credit = h.emit(o.outputs, o.refusals, done)
	o.clear()
	return credit
}

func (o *outbox) nextB(h host) (next run, isGranted bool) {
	next, isGranted = h.nextB(o.outputs, o.refusals)
	o.clear()
	return next, isGranted
}

func (o *outbox) clear() {
	for index := range o.outputs {
		out := &o.outputs[index]
		out.bytes, out.ends, out.causes = out.bytes[:0], out.ends[:0], out.causes[:0]
	}
	clear(o.refusals)
	o.refusals, o.size = o.refusals[:0], 0
}
