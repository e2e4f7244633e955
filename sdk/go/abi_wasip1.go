package astrakahn

import (
	"unsafe"
)

// This file is the canonical ABI of wit/box.wit. A list or a string is two words, its address
// and its length, and a result of more than one word goes through memory.

//go:wasmimport astrakahn:box/host@1.0.0 emit
func importEmit(outputs, outputCount, refusals, refusalCount, done uint32) uint32

//go:wasmimport astrakahn:box/host@1.0.0 next-b
func importNextB(outputs, outputCount, refusals, refusalCount, answer uint32)

//go:wasmimport astrakahn:box/host@1.0.0 abort
func importAbort(reason, length uint32)

// All that the host is to read hangs from a global. That keeps it from the collector, and off
// the stack, which may move.
var (
	instance                  any
	outputWords, refusalWords []uint32
	answerWords               [7]uint32
	answerBytes               []byte
)

// view shows a list that the host has placed in the arena.
func view[T any](address, length uint32) []T {
	if length == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Add(nil, address)), length)
}

func viewBatch(bytes, size, ends, count uint32) batch {
	return batch{view[byte](bytes, size), view[uint32](ends, count)}
}

func addressOf[T any](list []T) uint32 {
	return uint32(uintptr(unsafe.Pointer(unsafe.SliceData(list))))
}
func lengthOf[T any](list []T) uint32 { return uint32(len(list)) }

// answer ends an export with some words, followed by a list of bytes.
func answer(bytes []byte, words ...uint32) uint32 {
	releaseArena()
	answerBytes = bytes
	count := copy(answerWords[:], words)
	answerWords[count], answerWords[count+1] = addressOf(answerBytes), lengthOf(answerBytes)
	return addressOf(answerWords[:])
}

type realHost struct{}

func lower(outputs []output, refusals []refusal) {
	outputWords, refusalWords = outputWords[:0], refusalWords[:0]
	for _, o := range outputs {
		outputWords = append(outputWords,
			addressOf(o.bytes), lengthOf(o.bytes),
			addressOf(o.ends), lengthOf(o.ends),
			addressOf(o.causes), lengthOf(o.causes))
	}
	for _, r := range refusals {
		reason := unsafe.Slice(unsafe.StringData(r.reason), len(r.reason))
		refusalWords = append(refusalWords, r.cause, addressOf(reason), lengthOf(reason))
	}
}

func (realHost) emit(outputs []output, refusals []refusal, done uint32) uint32 {
	lower(outputs, refusals)
	return importEmit(addressOf(outputWords), lengthOf(outputs), addressOf(refusalWords), lengthOf(refusals), done)
}

func (realHost) nextB(outputs []output, refusals []refusal) (run, bool) {
	lower(outputs, refusals)
	releaseArena()
	words := answerWords[:]
	importNextB(addressOf(outputWords), lengthOf(outputs), addressOf(refusalWords), lengthOf(refusals), addressOf(words))
	// The case of an option is one byte.
	if uint8(words[0]) == 0 {
		return run{}, false
	}
	return run{viewBatch(words[1], words[2], words[3], words[4]), view[uint32](words[5], words[6])}, true
}

func (realHost) abort(reason string) {
	answerBytes = []byte(asText(reason))
	importAbort(addressOf(answerBytes), lengthOf(answerBytes))
}

// The cases of `option`, `result` and `operand`.
const (
	caseNone, caseSome = 0, 1
	caseOK, caseError  = 0, 1
	caseA, caseB       = 0, 1
)

//go:wasmexport astrakahn:box/boxes@1.0.0#describe
func exportDescribe() uint32 {
	description, err := describe()
	if err != nil {
		realHost{}.abort(err.Error())
	}
	return answer(description)
}

//go:wasmexport astrakahn:box/boxes@1.0.0#set-up
func exportSetUp(name, nameSize, parameters, parametersSize, pairs, pairCount uint32) uint32 {
	text := func(address, size uint32) string { return string(view[byte](address, size)) }
	solved := map[string]string{}
	for _, pair := range view[[4]uint32](pairs, pairCount) {
		solved[text(pair[0], pair[1])] = text(pair[2], pair[3])
	}
	var err error
	if instance, err = setUp(text(name, nameSize), view[byte](parameters, parametersSize), solved); err != nil {
		return answer([]byte(err.Error()), caseError)
	}
	return answer(nil, caseOK)
}

//go:wasmexport astrakahn:box/boxes@1.0.0#transduce
func exportTransduce(bytes, size, ends, count uint32) {
	instance.(transducer)(realHost{}, viewBatch(bytes, size, ends, count))
	releaseArena()
}

//go:wasmexport astrakahn:box/boxes@1.0.0#induce
func exportInduce(bytes, size, ends, count, continued, credit uint32) uint32 {
	continuation := instance.(inducer)(realHost{}, viewBatch(bytes, size, ends, count), continued != 0, credit)
	if continuation == nil {
		return answer(nil, caseNone)
	}
	return answer(continuation, caseSome)
}

//go:wasmexport astrakahn:box/boxes@1.0.0#reduce
func exportReduce(bytes, size, ends, count, starts, startCount uint32) uint32 {
	first := run{viewBatch(bytes, size, ends, count), view[uint32](starts, startCount)}
	result, failed := instance.(reducer)(realHost{}, first)
	switch {
	case failed == nil:
		return answer(result, caseOK)
	case failed.blamesA:
		return answer([]byte(failed.reason), caseError, failed.at, caseA)
	}
	return answer([]byte(failed.reason), caseError, failed.at, caseB)
}
