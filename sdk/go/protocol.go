package astrakahn

import "encoding/json/jsontext"

// This file is wit/box.wit in Go's terms. abi_wasip1.go joins it to the real host.

type rawMessage = jsontext.Value

type batch struct {
	bytes []byte
	ends  []uint32
}

func (b *batch) len() uint32 { return uint32(len(b.ends)) }

func (b *batch) at(index uint32) []byte {
	if index == 0 {
		return b.bytes[:b.ends[0]]
	}
	return b.bytes[b.ends[index-1]:b.ends[index]]
}

type output struct {
	batch
	causes []uint32
}

type refusal struct {
	cause  uint32
	reason string
}

type run struct {
	batch
	starts []uint32
}

type failedStep struct {
	at uint32
	fault
}

type host interface {
	emit(outputs []output, refusals []refusal, done uint32) (credit uint32)
	// nextB reuses the memory of the current run.
	nextB(outputs []output, refusals []refusal) (next run, isGranted bool)
	// abort does not return.
	abort(reason string)
}

// An instance of a box is one of these.
type (
	transducer func(h host, inputs batch)
	inducer    func(h host, inputs batch, isContinued bool, credit uint32) (continuation []byte)
	reducer    func(h host, first run) (result []byte, failed *failedStep)
)
