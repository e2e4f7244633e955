package astrakahn

import (
	"reflect"

	"astrakahn/internal/codec"
)

// Outputs, embedded in the struct that a step returns, makes each other field an output of
// the box, in order. A field that is a nil pointer sends nothing.
//
//	type Sides struct {
//		astrakahn.Outputs
//		Even, Odd *Number
//	}
type Outputs struct{}

func (Outputs) areOutputs() {}

// An outlet is where one output lies in the value that a step returns.
type outlet struct {
	// field is nil if the output is the whole value.
	field []int
	of    reflect.Type
}

func (o outlet) in(returned reflect.Value) reflect.Value {
	if o.field == nil {
		return returned
	}
	return returned.FieldByIndex(o.field)
}

// outletsOf finds the outputs in the type that a step returns, and counts them.
func (b *box) outletsOf(t reflect.Type) (outlets []outlet) {
	defer func() { b.Outputs = len(outlets) }()
	if !t.Implements(reflect.TypeFor[interface{ areOutputs() }]()) {
		return []outlet{{of: t}}
	}
	if t.Kind() != reflect.Struct {
		b.mistake("returns %v, but must return its outputs by value", t)
		return nil
	}
	for field := range t.Fields() {
		if field.Type == reflect.TypeFor[Outputs]() {
			continue
		}
		if !field.IsExported() {
			b.mistake("has the output %v.%s, which must be exported", t, field.Name)
		}
		outlets = append(outlets, outlet{field.Index, field.Type})
	}
	if len(outlets) == 0 {
		b.mistake("has no output in %v", t)
	}
	return outlets
}

// A sender stages the outputs that lie in one variable.
type sender []sending

type sending struct {
	value      reflect.Value
	slot       *codec.Slot
	isOptional bool
}

// senderMaker checks the types of some outlets, and returns the function that binds them
// to an instance's variable.
func senderMaker[R any](b *box, outlets []outlet) func(returned *R) sender {
	codecs := make([]*codec.Codec, len(outlets))
	for index, o := range outlets {
		codecs[index] = b.codecFor("output", o.of)
	}
	return func(returned *R) (s sender) {
		for index, o := range outlets {
			value := o.in(reflect.ValueOf(returned).Elem())
			s = append(s, sending{value, codecs[index].At(value), o.of.Kind() == reflect.Pointer})
		}
		return s
	}
}

func (s sender) stage(outputs []output) (err error) {
	for index := range s {
		sending := &s[index]
		if sending.isOptional && sending.value.IsNil() {
			continue
		}
		if outputs[index].bytes, err = sending.slot.Append(outputs[index].bytes); err != nil {
			return unsendable(err)
		}
	}
	return nil
}
