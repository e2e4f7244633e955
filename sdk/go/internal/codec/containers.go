package codec

import (
	"fmt"
	"reflect"
)

// ofPointer makes a nil pointer null.
func ofPointer(t reflect.Type) (Codec, error) {
	target, err := compile(t.Elem())
	read := func(r *reader, v reflect.Value) error {
		if r.takeNull() {
			return nil
		}
		v.Set(reflect.New(t.Elem()))
		return target.read(r, v.Elem())
	}
	write := func(w *writer, v reflect.Value) error {
		if v.IsNil() {
			w.word("null")
			return nil
		}
		return nested(w, target, v.Elem())
	}
	return Codec{read, write}, err
}

// nested writes a value that was reached through a reference, and so may contain itself.
func nested(w *writer, c *Codec, v reflect.Value) error {
	if w.depth++; w.depth > maxDepth {
		return errTooDeep
	}
	err := c.write(w, v)
	w.depth--
	return err
}

// ofList serves slices and arrays. A nil slice is an empty list.
func ofList(t reflect.Type) (Codec, error) {
	element, err := compile(t.Elem())
	read := func(r *reader, v reflect.Value) error {
		if !r.take('[') {
			return r.mismatch("a list")
		}
		if v.Kind() == reflect.Array {
			return readArray(r, element, v)
		}
		return readSlice(r, element, v)
	}
	write := func(w *writer, v reflect.Value) error {
		w.byte('[')
		for index := range v.Len() {
			if err := nested(w, element, v.Index(index)); err != nil {
				return atIndex(index, err)
			}
			w.byte(',')
		}
		w.close(']')
		return nil
	}
	return Codec{read, write}, err
}

func readSlice(r *reader, element *Codec, v reflect.Value) error {
	length, room := 0, 0
	for ; r.more(); length++ {
		if length == room {
			v.Grow(max(4, length))
			room = v.Cap()
			v.SetLen(room)
		}
		if err := element.read(r, v.Index(length)); err != nil {
			return atIndex(length, err)
		}
	}
	if length == 0 {
		v.Set(reflect.MakeSlice(v.Type(), 0, 0))
	}
	v.SetLen(length)
	return nil
}

func readArray(r *reader, element *Codec, v reflect.Value) error {
	length := 0
	for ; r.more(); length++ {
		if length == v.Len() {
			return fmt.Errorf("expected a list of %d, found a longer one", v.Len())
		}
		if err := element.read(r, v.Index(length)); err != nil {
			return atIndex(length, err)
		}
	}
	if length < v.Len() {
		return fmt.Errorf("expected a list of %d, found one of %d", v.Len(), length)
	}
	return nil
}
