package astrakahn

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"

	"astrakahn/internal/codec"
)

// Done is what an inductor's step returns when its input has no more to give. Like io.EOF it
// is no failure, and the value beside it is not sent.
var Done = errors.New("the induction is done")

// Inductor declares a box that makes a stream of each input, one step at a time.
//
// The cursor starts as its zero value for each input. The step moves it on and returns outputs
// as a transductor's does, or else [Done]. Between any two steps the cursor may be saved as a
// message and go to another instance, so it must hold all the progress, and the step must not
// change its input.
func Inductor[In, Cursor, Out any](name string, step func(In, *Cursor) (Out, error), options ...Option) {
	b := declare(name, "I", step != nil, options)
	defineInductor(b, func(noParameters) func(In, *Cursor) (Out, error) { return step })
}

// InductorWith is [Inductor] for a box with parameters, as in [TransductorWith].
func InductorWith[P, In, Cursor, Out any](name string, step func(P, In, *Cursor) (Out, error), options ...Option) {
	b := declare(name, "I", step != nil, options)
	defineInductor(b, func(parameters P) func(In, *Cursor) (Out, error) {
		return func(input In, cursor *Cursor) (Out, error) { return step(parameters, input, cursor) }
	})
}

func defineInductor[P, In, Cursor, Out any](b *box, bind func(P) func(In, *Cursor) (Out, error)) {
	readParameters := parameterReader[P](b)
	inputCodec := b.codecFor("input", reflect.TypeFor[In]())
	cursorCodec := b.stateCodecFor("cursor", reflect.TypeFor[Cursor]())
	newSender := senderMaker[Out](b, b.outletsOf(reflect.TypeFor[Out]()))

	b.setUp = func(record []byte) (any, error) {
		parameters, err := readParameters(record)
		if err != nil {
			return nil, err
		}
		var (
			input        In
			cursor, zero Cursor
			returned     Out
		)
		step, sender := bind(parameters), newSender(&returned)
		n := &induction{
			box:    b,
			outbox: newOutbox(b.Outputs),
			input:  slotAt(inputCodec, &input),
			cursor: slotAt(cursorCodec, &cursor),
			rewind: func() { cursor = zero },
		}
		n.step = func() (err error) {
			if returned, err = step(input, &cursor); err == nil {
				return sender.stage(n.outputs)
			}
			if n.isDone = errors.Is(err, Done); n.isDone {
				return nil
			}
			return err
		}
		return inducer(n.induce), nil
	}
}

// An induction is an instance of an inductor.
//
// `range` turns `3` into `1 2 3`. With credit for two steps it sends `1 2`, and returns the
// continuation `{"input":3,"cursor":2}`.
type induction struct {
	box *box
	*outbox
	input, cursor *codec.Slot
	rewind        func()
	step          func() error

	// message is the current input as it came, with the members that its type lacks.
	message []byte
	isDone  bool
}

func (n *induction) induce(h host, inputs batch, isContinued bool, credit uint32) (continuation []byte) {
	pay := func(done uint32) {
		if credit--; credit == 0 || done == inputs.len() || n.isFull() {
			credit = n.emit(h, done)
		}
	}
	for index := uint32(0); index < inputs.len() && credit > 0; index++ {
		refused := n.box.try(func() error { return n.begin(inputs.at(index), isContinued && index == 0) })
		for refused == nil {
			if refused = n.box.try(n.step); refused != nil || n.isDone {
				break
			}
			n.commit(index)
			if pay(index); credit == 0 {
				return n.continuation(h)
			}
		}
		if refused != nil {
			n.refuse(index, refused.reason)
		}
		pay(index + 1)
	}
	return nil
}

func (n *induction) begin(message []byte, isContinuation bool) error {
	n.message, n.isDone = message, false
	n.rewind()
	if isContinuation {
		if err := n.resume(message); err != nil {
			return fmt.Errorf("cannot read its own continuation: %w", err)
		}
	}
	if err := n.input.Read(n.message); err != nil {
		return unreadable(err)
	}
	return nil
}

func (n *induction) resume(continuation []byte) error {
	var parts struct {
		Input  rawMessage `json:"input"`
		Cursor rawMessage `json:"cursor"`
	}
	if err := ownSlot(&parts).Read(continuation); err != nil {
		return err
	}
	n.message = parts.Input
	return n.cursor.Read(parts.Cursor)
}

func (n *induction) continuation(h host) []byte {
	text := append([]byte(`{"input":`), bytes.TrimSpace(n.message)...)
	text = append(text, `,"cursor":`...)
	if refused := n.box.try(func() (err error) { text, err = n.cursor.Append(text); return err }); refused != nil {
		h.abort("cannot save its cursor: " + refused.reason)
	}
	return append(text, "}\n"...)
}
