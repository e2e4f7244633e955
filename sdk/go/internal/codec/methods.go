package codec

import (
	"bytes"
	"encoding"
	"encoding/json/jsontext"
	"errors"
	"reflect"
)

// The interfaces of encoding/json and its v2, which would add to every component if imported.
type (
	marshaler       interface{ MarshalJSON() ([]byte, error) }
	unmarshaler     interface{ UnmarshalJSON([]byte) error }
	marshalerTo     interface{ MarshalJSONTo(*jsontext.Encoder) error }
	unmarshalerFrom interface{ UnmarshalJSONFrom(*jsontext.Decoder) error }
)

func has[Methods any](t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[Methods]())
}

// as finds methods with either kind of receiver.
func as[Methods any](v reflect.Value) Methods {
	if !v.CanAddr() {
		copied := reflect.New(v.Type()).Elem()
		copied.Set(v)
		v = copied
	}
	return v.Addr().Interface().(Methods)
}

func hasMethods(t reflect.Type) bool {
	own := ofMethods(t)
	return own.read != nil || own.write != nil
}

// ofMethods has as much of a codec as the type's own methods give.
func ofMethods(t reflect.Type) (c Codec) {
	switch {
	case has[unmarshaler](t):
		c.read = readingJSON(func(v reflect.Value, text []byte) error {
			return as[unmarshaler](v).UnmarshalJSON(text)
		})
	case has[unmarshalerFrom](t):
		c.read = readingJSON(func(v reflect.Value, text []byte) error {
			return as[unmarshalerFrom](v).UnmarshalJSONFrom(jsontext.NewDecoder(bytes.NewBuffer(text)))
		})
	case has[encoding.TextUnmarshaler](t):
		c.read = readText
	}
	switch {
	case has[marshaler](t):
		c.write = writingJSON(func(v reflect.Value) ([]byte, error) {
			return as[marshaler](v).MarshalJSON()
		})
	case has[marshalerTo](t):
		c.write = writingJSON(func(v reflect.Value) ([]byte, error) {
			var text bytes.Buffer
			err := as[marshalerTo](v).MarshalJSONTo(jsontext.NewEncoder(&text))
			return text.Bytes(), err
		})
	case has[encoding.TextMarshaler](t):
		c.write = writeText
	}
	return c
}

func readingJSON(unmarshal func(reflect.Value, []byte) error) func(*reader, reflect.Value) error {
	return func(r *reader, v reflect.Value) error {
		text, err := r.raw()
		if err != nil {
			return err
		}
		return unmarshal(v, text)
	}
}

func writingJSON(marshal func(reflect.Value) ([]byte, error)) func(*writer, reflect.Value) error {
	return func(w *writer, v reflect.Value) error {
		text, err := marshal(v)
		if err != nil {
			return err
		}
		text = bytes.TrimSpace(text)
		w.text = append(w.text, text...)
		return checkJSON(text)
	}
}

// checkJSON checks text that does not come from the host as JSON.
func checkJSON(text jsontext.Value) error {
	if !text.IsValid(jsontext.AllowDuplicateNames(true)) {
		return errors.New("its text is not JSON")
	}
	if isInteger(text) {
		if _, _, ok := parseInteger(text); !ok {
			return tooWide(text)
		}
	}
	return nil
}

func unmarshalText(v reflect.Value, text []byte) error {
	return as[encoding.TextUnmarshaler](v).UnmarshalText(text)
}

func readText(r *reader, v reflect.Value) error {
	text, err := r.string()
	if err != nil {
		return err
	}
	return unmarshalText(v, text)
}

func writeText(w *writer, v reflect.Value) error {
	text, err := as[encoding.TextMarshaler](v).MarshalText()
	if err != nil {
		return err
	}
	return quote(w, text)
}
