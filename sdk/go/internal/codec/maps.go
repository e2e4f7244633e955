package codec

import (
	"encoding"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// A table reads and writes the entries of a map as the members of a record.
type table struct {
	of      reflect.Type
	value   *Codec
	setKey  func(key reflect.Value, name []byte) error
	keyName func(key reflect.Value) (string, error)
}

// ofMap makes a nil map an empty record.
func ofMap(t reflect.Type) (Codec, error) {
	entries, err := newTable(t)
	read := func(r *reader, v reflect.Value) error {
		if !r.take('{') {
			return r.mismatch("a record")
		}
		v.Set(reflect.MakeMap(t))
		key, value := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
		for r.more() {
			name, err := r.name()
			if err == nil {
				err = entries.readEntry(r, name, v, key, value)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
	write := func(w *writer, v reflect.Value) error {
		w.byte('{')
		err := entries.writeEntries(w, v)
		w.close('}')
		return err
	}
	return Codec{read, write}, err
}

func newTable(t reflect.Type) (*table, error) {
	value, err := compile(t.Elem())
	if err != nil {
		return nil, err
	}
	entries := &table{of: t, value: value}
	switch key := t.Key(); {
	case has[encoding.TextMarshaler](key) && has[encoding.TextUnmarshaler](key):
		entries.setKey = unmarshalText
		entries.keyName = func(key reflect.Value) (string, error) {
			text, err := as[encoding.TextMarshaler](key).MarshalText()
			return string(text), err
		}
	case key.Kind() == reflect.String:
		entries.setKey = func(key reflect.Value, name []byte) error {
			key.SetString(string(name))
			return nil
		}
		entries.keyName = func(key reflect.Value) (string, error) { return key.String(), nil }
	case isSigned(key.Kind()):
		entries.setKey = func(key reflect.Value, name []byte) error {
			n, err := strconv.ParseInt(string(name), 10, key.Type().Bits())
			key.SetInt(n)
			return err
		}
		entries.keyName = func(key reflect.Value) (string, error) {
			return strconv.FormatInt(key.Int(), 10), nil
		}
	case isUnsigned(key.Kind()):
		entries.setKey = func(key reflect.Value, name []byte) error {
			n, err := strconv.ParseUint(string(name), 10, key.Type().Bits())
			key.SetUint(n)
			return err
		}
		entries.keyName = func(key reflect.Value) (string, error) {
			return strconv.FormatUint(key.Uint(), 10), nil
		}
	default:
		return nil, fmt.Errorf("a %v cannot be the key of a record", key)
	}
	return entries, nil
}

// readEntry reads one value into a map, by way of the variables key and value.
func (t *table) readEntry(r *reader, name []byte, into, key, value reflect.Value) error {
	key.SetZero()
	value.SetZero()
	if err := t.setKey(key, name); err != nil {
		return inField(string(name), err)
	}
	if err := t.value.read(r, value); err != nil {
		// Reading the value may have overwritten the name.
		name, _ := t.keyName(key)
		return inField(name, err)
	}
	into.SetMapIndex(key, value)
	return nil
}

// writeEntries goes in order of name, since Go's own order differs from one time to the next.
func (t *table) writeEntries(w *writer, v reflect.Value) error {
	type entry struct {
		name  string
		index int
	}
	entries := make([]entry, 0, v.Len())
	key := reflect.New(t.of.Key()).Elem()
	values := reflect.MakeSlice(reflect.SliceOf(t.of.Elem()), v.Len(), v.Len())
	for each := v.MapRange(); each.Next(); {
		key.SetIterKey(each)
		name, err := t.keyName(key)
		if err != nil {
			return err
		}
		values.Index(len(entries)).SetIterValue(each)
		entries = append(entries, entry{name, len(entries)})
	}
	slices.SortFunc(entries, func(a, b entry) int { return strings.Compare(a.name, b.name) })
	for _, entry := range entries {
		if err := quote(w, entry.name); err != nil {
			return err
		}
		w.byte(':')
		if err := nested(w, t.value, values.Index(entry.index)); err != nil {
			return inField(entry.name, err)
		}
		w.byte(',')
	}
	return nil
}
