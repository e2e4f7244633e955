package codec

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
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

func writeInterface(w *writer, v reflect.Value) error { return writeAny(w, v.Interface()) }

// writeAny needs no reflection for the values that readAny makes.
func writeAny(w *writer, value any) (err error) {
	if w.depth++; w.depth > maxDepth {
		return errTooDeep
	}
	switch value := value.(type) {
	case nil:
		w.word("null")
	case int64:
		w.text = strconv.AppendInt(w.text, value, 10)
	case float64:
		err = w.float(value, 64)
	case string:
		err = quote(w, value)
	case []any:
		err = writeAnyList(w, value)
	case map[string]any:
		err = writeAnyRecord(w, value)
	default:
		var c *Codec
		if c, err = For(reflect.TypeOf(value)); err == nil {
			err = c.write(w, reflect.ValueOf(value))
		}
	}
	w.depth--
	return err
}

func writeAnyList(w *writer, list []any) error {
	w.byte('[')
	for index, element := range list {
		if err := writeAny(w, element); err != nil {
			return atIndex(index, err)
		}
		w.byte(',')
	}
	w.close(']')
	return nil
}

func writeAnyRecord(w *writer, record map[string]any) error {
	names := make([]string, 0, 16)
	for name := range record {
		names = append(names, name)
	}
	slices.Sort(names)
	w.byte('{')
	for _, name := range names {
		if err := quote(w, name); err != nil {
			return err
		}
		w.byte(':')
		if err := writeAny(w, record[name]); err != nil {
			return inField(name, err)
		}
		w.byte(',')
	}
	w.close('}')
	return nil
}
