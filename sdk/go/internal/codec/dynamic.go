package codec

import (
	"fmt"
	"math"
	"reflect"
)

func readInterface(r *reader, v reflect.Value) error {
	if v.NumMethod() > 0 {
		return fmt.Errorf("nothing can be read into the interface %v", v.Type())
	}
	value, err := readAny(r)
	if value != nil {
		v.Set(reflect.ValueOf(value))
	}
	return err
}

func writeInterface(w *writer, v reflect.Value) error {
	if v.IsNil() {
		w.word("null")
		return nil
	}
	c, err := For(v.Elem().Type())
	if err != nil {
		return err
	}
	return c.write(w, v.Elem())
}

func readAny(r *reader) (any, error) {
	switch next := r.peek(); next {
	case 'n':
		r.word()
		return nil, nil
	case 't', 'f':
		r.word()
		return next == 't', nil
	case '"':
		text, err := r.string()
		return string(text), err
	case '[':
		return readAnyList(r)
	case '{':
		return readAnyRecord(r)
	}
	return readAnyNumber(r)
}

// readAnyNumber gives an int64, a uint64 for an integer above those, or a float64.
func readAnyNumber(r *reader) (any, error) {
	number, err := r.number("a value")
	if err != nil {
		return nil, err
	}
	switch bits, isNegative, ok := parseInteger(number); {
	case ok && (isNegative || bits <= math.MaxInt64):
		return int64(bits), nil
	case ok:
		return bits, nil
	case isInteger(number):
		return nil, tooWide(number)
	}
	return parseFloat(number, 64)
}

func readAnyList(r *reader) ([]any, error) {
	list := []any{}
	for r.take('['); r.more(); {
		element, err := readAny(r)
		if err != nil {
			return nil, atIndex(len(list), err)
		}
		list = append(list, element)
	}
	return list, nil
}

func readAnyRecord(r *reader) (map[string]any, error) {
	record := map[string]any{}
	for r.take('{'); r.more(); {
		text, err := r.name()
		if err != nil {
			return nil, err
		}
		name := string(text)
		if record[name], err = readAny(r); err != nil {
			return nil, inField(name, err)
		}
	}
	return record, nil
}
