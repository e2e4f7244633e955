// Package codec reads and writes messages as JSON, by the struct tags of encoding/json.
//
// That package cannot be told to do what a box needs: to refuse a missing field or a stray
// null, to keep integers exact in an `any`, and to write 1.0 as a float. Here each type is
// compiled once into a pair of closures. Nothing that they read points into the message.
package codec

import (
	"fmt"
	"reflect"
	"sync"
)

// A Codec reads and writes the values of one type.
type Codec struct {
	// read is given a zero value that can be set.
	read  func(r *reader, v reflect.Value) error
	write func(w *writer, v reflect.Value) error
}

var (
	compiling sync.Mutex
	compiled  = map[reflect.Type]*Codec{}
)

// For returns the codec of a type, or says why its values cannot be messages.
func For(t reflect.Type) (*Codec, error) {
	compiling.Lock()
	defer compiling.Unlock()
	c, err := compile(t)
	if err != nil {
		// Some of them may refer to the one that was left unfinished.
		clear(compiled)
	}
	return c, err
}

func compile(t reflect.Type) (*Codec, error) {
	if c, ok := compiled[t]; ok {
		return c, nil
	}
	// Entered first, so that a recursive type finds itself.
	c := new(Codec)
	compiled[t] = c
	own := ofMethods(t)
	plain, err := own, error(nil)
	if own.read == nil || own.write == nil {
		plain, err = ofKind(t)
	}
	if err != nil {
		if own.read == nil && own.write == nil {
			return nil, err
		}
		// A type with half of the methods still serves in that direction.
		plain.read = func(*reader, reflect.Value) error { return err }
		plain.write = func(*writer, reflect.Value) error { return err }
	}
	*c = plain
	if own.read != nil {
		c.read = own.read
	}
	if own.write != nil {
		c.write = own.write
	}
	return c, nil
}

func ofKind(t reflect.Type) (Codec, error) {
	switch kind := t.Kind(); {
	case kind == reflect.Bool:
		return Codec{readBool, writeBool}, nil
	case isSigned(kind):
		return Codec{readInt, writeInt}, nil
	case isUnsigned(kind):
		return Codec{readUint, writeUint}, nil
	case isFloat(kind):
		return Codec{readFloat, writeFloat}, nil
	case kind == reflect.String:
		return Codec{readString, writeString}, nil
	case kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8 && !hasMethods(t.Elem()):
		return Codec{readBytes, writeBytes}, nil
	case kind == reflect.Slice, kind == reflect.Array:
		return ofList(t)
	case kind == reflect.Map:
		return ofMap(t)
	case kind == reflect.Struct:
		return ofStruct(t)
	case kind == reflect.Pointer:
		return ofPointer(t)
	case kind == reflect.Interface:
		return Codec{readInterface, writeInterface}, nil
	}
	return Codec{}, fmt.Errorf("a %v cannot be part of a message", t)
}

func isSigned(kind reflect.Kind) bool   { return kind >= reflect.Int && kind <= reflect.Int64 }
func isUnsigned(kind reflect.Kind) bool { return kind >= reflect.Uint && kind <= reflect.Uintptr }
func isFloat(kind reflect.Kind) bool    { return kind == reflect.Float32 || kind == reflect.Float64 }

// A Slot is a variable that messages are read into or written from, with no allocation of
// its own for each.
type Slot struct {
	codec  *Codec
	value  reflect.Value
	reader reader
	writer writer
}

// At makes a slot of an addressable value of the codec's type.
func (c *Codec) At(variable reflect.Value) *Slot {
	return &Slot{codec: c, value: variable}
}

// Read replaces the variable's value with a message that the host has checked.
func (s *Slot) Read(message []byte) error {
	s.value.SetZero()
	s.reader.text, s.reader.at = message, 0
	return s.codec.read(&s.reader, s.value)
}

// Append adds the variable's value to a buffer. After an error the buffer is as it was.
func (s *Slot) Append(buffer []byte) ([]byte, error) {
	s.writer.text, s.writer.depth = buffer, 0
	if err := s.codec.write(&s.writer, s.value); err != nil {
		return buffer, err
	}
	return s.writer.text, nil
}
