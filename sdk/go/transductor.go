package astrakahn

import "reflect"

// Transductor declares a box that takes one step for each input.
//
// The step returns a message, a pointer that is nil to send nothing, or a struct that embeds
// [Outputs]. An error refuses the input.
func Transductor[In, Out any](name string, step func(In) (Out, error), options ...Option) {
	b := declare(name, "T", step != nil, options)
	defineTransductor(b, func(noParameters) func(In) (Out, error) { return step })
}

// TransductorWith is [Transductor] for a box with parameters, which are read into P once for
// each instance. The step may be a method of P, such as Search.grep.
func TransductorWith[P, In, Out any](name string, step func(P, In) (Out, error), options ...Option) {
	b := declare(name, "T", step != nil, options)
	defineTransductor(b, func(parameters P) func(In) (Out, error) {
		return func(input In) (Out, error) { return step(parameters, input) }
	})
}

func defineTransductor[P, In, Out any](b *box, bind func(P) func(In) (Out, error)) {
	readParameters := parameterReader[P](b)
	inputCodec := b.codecFor("input", reflect.TypeFor[In]())
	newSender := senderMaker[Out](b, b.outletsOf(reflect.TypeFor[Out]()))

	b.setUp = func(record []byte) (any, error) {
		parameters, err := readParameters(record)
		if err != nil {
			return nil, err
		}
		var (
			input    In
			returned Out
		)
		step, inputSlot, sender := bind(parameters), slotAt(inputCodec, &input), newSender(&returned)
		t := &transduction{box: b, outbox: newOutbox(b.Outputs)}
		t.step = func(message []byte) (err error) {
			if err = inputSlot.Read(message); err != nil {
				return unreadable(err)
			}
			if returned, err = step(input); err != nil {
				return err
			}
			return sender.stage(t.outputs)
		}
		return transducer(t.transduce), nil
	}
}

// A transduction is an instance of a transductor.
//
// `half` turns `2 7 4` into `1 2`, and a refusal of the 7.
type transduction struct {
	box *box
	*outbox
	step func(message []byte) error
}

func (t *transduction) transduce(h host, inputs batch) {
	credit := inputs.len()
	for index := uint32(0); index < inputs.len() && credit > 0; index++ {
		if refused := t.box.try(func() error { return t.step(inputs.at(index)) }); refused != nil {
			t.refuse(index, refused.reason)
		} else {
			t.commit(index)
		}
		if credit--; credit == 0 || index+1 == inputs.len() || t.isFull() {
			credit = t.emit(h, index+1)
		}
	}
}
