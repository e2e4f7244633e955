package codec

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
)

// A record reads and writes a struct.
type record struct {
	fields []field
	// rest, if there is one, takes the members that have no field: as their text, or else
	// as the entries of restTable.
	rest      *field
	restTable *table
}

func ofStruct(t reflect.Type) (Codec, error) {
	fields, err := fieldsOf(t)
	if err != nil {
		return Codec{}, err
	}
	if len(fields) == 0 && firstHidden(t) != "" {
		return Codec{}, fmt.Errorf("%v has no exported fields", t)
	}
	s := new(record)
	for _, f := range fields {
		if err := s.add(f); err != nil {
			return Codec{}, err
		}
	}
	return Codec{s.read, s.write}, nil
}

func (s *record) add(f field) (err error) {
	if f.isRest {
		if s.rest = &f; f.of.Kind() == reflect.Map {
			s.restTable, err = newTable(f.of)
		}
		return err
	}
	if f.codec, err = compile(f.of); err != nil {
		return inField(f.name, err)
	}
	if f.inString {
		f.codec = inString(f.codec)
	}
	var label writer
	err = quote(&label, f.name)
	f.label = string(label.text) + ":"
	s.fields = append(s.fields, f)
	return err
}

// find looks first where a member would be if they came in the order of the fields.
func (s *record) find(name []byte, likely int) int {
	if likely < len(s.fields) && s.fields[likely].name == string(name) {
		return likely
	}
	for index := range s.fields {
		if s.fields[index].name == string(name) {
			return index
		}
	}
	return -1
}

func (s *record) read(r *reader, v reflect.Value) error {
	if !r.take('{') {
		return r.mismatch("a record")
	}
	var few [32]bool
	seen := few[:]
	if len(s.fields) > len(few) {
		seen = make([]bool, len(s.fields))
	}
	for likely := 0; r.more(); {
		r.peek()
		start := r.at
		name, err := r.name()
		if err != nil {
			return err
		}
		index := s.find(name, likely)
		if index < 0 {
			if err := s.readOther(r, name, start, v); err != nil {
				return err
			}
			continue
		}
		f := &s.fields[index]
		value := f.in(v)
		if seen[index] {
			value.SetZero()
		}
		seen[index], likely = true, index+1
		if r.peek() == 'n' && f.isOptional() {
			r.word()
		} else if err := f.codec.read(r, value); err != nil {
			return inField(f.name, err)
		}
	}
	for index := range s.fields {
		if f := &s.fields[index]; !seen[index] && !f.isOptional() {
			return errors.New("missing field `" + f.name + "`")
		}
	}
	return nil
}

// readOther deals with a member that has no field, and whose text begins at start.
func (s *record) readOther(r *reader, name []byte, start int, v reflect.Value) error {
	if t := s.restTable; t != nil {
		rest := s.rest.in(v)
		if rest.IsNil() {
			rest.Set(reflect.MakeMap(t.of))
		}
		return t.readEntry(r, name, rest, reflect.New(t.of.Key()).Elem(), reflect.New(t.of.Elem()).Elem())
	}
	if _, err := r.raw(); err != nil || s.rest == nil {
		return err
	}
	rest := s.rest.in(v)
	text := rest.Bytes()
	if len(text) == 0 {
		const likelySize = 256
		text = append(make([]byte, 0, min(likelySize, len(r.text)-start+1)), '{')
	} else {
		text[len(text)-1] = ','
	}
	rest.SetBytes(append(append(text, r.text[start:r.at]...), '}'))
	return nil
}

func (s *record) write(w *writer, v reflect.Value) error {
	w.byte('{')
	for index := range s.fields {
		f := &s.fields[index]
		value := f.in(v)
		if (f.omitEmpty || f.omitZero) && f.omits(value) {
			continue
		}
		w.word(f.label)
		if err := f.codec.write(w, value); err != nil {
			return inField(f.name, err)
		}
		w.byte(',')
	}
	if s.rest != nil {
		if err := s.writeOthers(w, s.rest.in(v)); err != nil {
			return err
		}
	}
	w.close('}')
	return nil
}

func (s *record) writeOthers(w *writer, rest reflect.Value) error {
	if rest.Len() == 0 {
		return nil
	}
	if s.restTable != nil {
		return s.restTable.writeEntries(w, rest)
	}
	text := bytes.TrimSpace(rest.Bytes())
	// The host checks what lies between the braces.
	if len(text) < 2 || text[0] != '{' || text[len(text)-1] != '}' {
		return errors.New("an embedded jsontext.Value is not a record")
	}
	if members := bytes.TrimSpace(text[1 : len(text)-1]); len(members) > 0 {
		w.text = append(append(w.text, members...), ',')
	}
	return nil
}
