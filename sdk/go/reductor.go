package astrakahn

import (
	"bytes"
	"reflect"
	"slices"

	"astrakahn/internal/codec"
)

// A Category says where a reductor's a comes from, and what the host may do with its list.
type Category string

const (
	// DO takes a from the first input, and the list from the second.
	DO Category = "DO"
	// DU is DO whose step ignores the order of the list.
	DU Category = "DU"
	// MO takes the first element of the list as a.
	MO Category = "MO"
	// MS is MO whose step is associative, so that the list may be split.
	MS Category = "MS"
	// MU is MS whose step is commutative too, so that the list may be reordered.
	MU Category = "MU"
)

// Reductor declares a box that folds a list, with one step for each b.
//
// The step returns the new a, or a struct that embeds [Outputs] and has the new a as its first
// output. It may change a in place. An error refuses b, unless it comes from [BlameA]. Between
// any two steps a may be saved as a message, and in MS and MU it may come back as a b.
func Reductor[A, B, Out any](name string, category Category, step func(A, B) (Out, error), options ...Option) {
	b := declare(name, string(category), step != nil, options)
	defineReductor(b, func(noParameters) func(A, B) (Out, error) { return step })
}

// ReductorWith is [Reductor] for a box with parameters, as in [TransductorWith].
func ReductorWith[P, A, B, Out any](name string, category Category, step func(P, A, B) (Out, error), options ...Option) {
	b := declare(name, string(category), step != nil, options)
	defineReductor(b, func(parameters P) func(A, B) (Out, error) {
		return func(a A, b B) (Out, error) { return step(parameters, a, b) }
	})
}

func defineReductor[P, A, B, Out any](box *box, bind func(P) func(A, B) (Out, error)) {
	if !slices.Contains([]Category{DO, DU, MO, MS, MU}, Category(box.Category)) {
		box.mistake("has the category %q, which is none of DO, DU, MO, MS and MU", box.Category)
	}
	readParameters := parameterReader[P](box)
	aType := reflect.TypeFor[A]()
	aCodec := box.stateCodecFor("operand a", aType)
	bCodec := box.codecFor("operand b", reflect.TypeFor[B]())
	outlets := box.outletsOf(reflect.TypeFor[Out]())
	if len(outlets) == 0 {
		return
	}
	if outlets[0].of != aType {
		box.mistake("takes %v as a, so its first output must be that and not %v", aType, outlets[0].of)
	}
	newSender := senderMaker[Out](box, outlets[1:])

	box.setUp = func(record []byte) (any, error) {
		parameters, err := readParameters(record)
		if err != nil {
			return nil, err
		}
		var (
			a        A
			b        B
			returned Out
		)
		step, sender := bind(parameters), newSender(&returned)
		newA := outlets[0].in(reflect.ValueOf(&returned).Elem()).Addr().Interface().(*A)
		r := &reduction{
			box:       box,
			outbox:    newOutbox(box.Outputs),
			a:         slotAt(aCodec, &a),
			b:         slotAt(bCodec, &b),
			isAShared: hasReferences(aType),
		}
		r.step = func() (err error) {
			if returned, err = step(a, b); err != nil {
				return err
			}
			if err = sender.stage(r.outputs[1:]); err == nil {
				a = *newA
			}
			return err
		}
		return reducer(r.reduce), nil
	}
}

// hasReferences tells whether a function that is given a copy of a value can change the original.
func hasReferences(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return hasReferences(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if hasReferences(field.Type) {
				return true
			}
		}
		return false
	}
	// Booleans and numbers are the first kinds.
	return t.Kind() > reflect.Complex128 && t.Kind() != reflect.String
}

// A reduction is an instance of a reductor. All five categories look the same from here.
//
// With each a in brackets, `add` makes of the runs `(1) 2` and `3 (10) 20` the output `6`, and
// returns `30`.
type reduction struct {
	box *box
	*outbox
	a, b *codec.Slot
	step func() error
	// isAShared means that a failed step may have changed a, which only the host can bring back.
	isAShared bool

	hasList bool
	// untouchedA is the list's a as it came, until a step succeeds. If none does, that is the
	// result, down to the members that its type lacks.
	untouchedA []byte
}

func (r *reduction) reduce(h host, current run) (result []byte, failed *failedStep) {
	r.hasList = false
	for isGranted := true; isGranted; current, isGranted = r.nextB(h) {
		for index := range current.len() {
			var refused *fault
			if len(current.starts) > 0 && current.starts[0] == index {
				current.starts = current.starts[1:]
				refused = r.takeA(h, index, current.at(index))
			} else {
				refused = r.takeB(index, current.at(index))
			}
			if refused != nil {
				r.clear()
				return nil, &failedStep{index, *refused}
			}
		}
		// It may lie in the run, whose memory the next one takes.
		r.untouchedA = bytes.Clone(r.untouchedA)
	}
	return append(r.appendResult(h, nil), '\n'), nil
}

// takeA sends the result of the list so far, and starts another.
func (r *reduction) takeA(h host, index uint32, message []byte) *fault {
	if r.hasList {
		r.outputs[0].bytes = r.appendResult(h, r.outputs[0].bytes)
		r.commit(index)
	}
	r.hasList, r.untouchedA = true, message
	refused := r.box.try(func() error {
		if err := r.a.Read(message); err != nil {
			return unreadable(err)
		}
		return nil
	})
	if refused != nil {
		refused.blamesA = true
	}
	return refused
}

// takeB takes a step or skips b. It returns a fault only if that leaves no result so far.
func (r *reduction) takeB(index uint32, message []byte) *fault {
	hasStepped := false
	refused := r.box.try(func() error {
		if err := r.b.Read(message); err != nil {
			return unreadable(err)
		}
		hasStepped = true
		return r.step()
	})
	switch {
	case refused == nil:
		r.untouchedA = nil
		r.commit(index)
	case hasStepped && (refused.blamesA || r.isAShared):
		return refused
	default:
		r.refuse(index, refused.reason)
	}
	return nil
}

func (r *reduction) appendResult(h host, text []byte) []byte {
	if r.untouchedA != nil {
		return append(text, bytes.TrimSpace(r.untouchedA)...)
	}
	if refused := r.box.try(func() (err error) { text, err = r.a.Append(text); return err }); refused != nil {
		h.abort("cannot send its result: " + refused.reason)
	}
	return text
}
