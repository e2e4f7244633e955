package codec

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
)

func readBool(r *reader, v reflect.Value) error {
	next := r.peek()
	if next != 't' && next != 'f' {
		return r.mismatch("true or false")
	}
	r.word()
	v.SetBool(next == 't')
	return nil
}

func writeBool(w *writer, v reflect.Value) error {
	w.text = strconv.AppendBool(w.text, v.Bool())
	return nil
}

// parseInteger reads a number from -2^63 to 2^64-1. A negative one wraps round.
func parseInteger(number []byte) (bits uint64, isNegative, ok bool) {
	if number[0] == '-' {
		isNegative, number = true, number[1:]
	}
	for _, character := range number {
		digit := uint64(character - '0')
		if digit > 9 || bits > math.MaxUint64/10 || bits*10 > math.MaxUint64-digit {
			return 0, false, false
		}
		bits = bits*10 + digit
	}
	if isNegative {
		return -bits, bits != 0, bits <= 1<<63
	}
	return bits, false, true
}

func isInteger(number []byte) bool {
	return len(bytes.TrimLeft(number, "-0123456789")) == 0
}

func tooWide(number []byte) error {
	return fmt.Errorf("the integer %s does not fit in 64 bits", excerpt(number))
}

func misfit(number []byte, t reflect.Type) error {
	if !isInteger(number) {
		return fmt.Errorf("expected an integer, found %s", excerpt(number))
	}
	return fmt.Errorf("the integer %s does not fit in %v", excerpt(number), t.Kind())
}

func readInt(r *reader, v reflect.Value) error {
	number, err := r.number("an integer")
	if err != nil {
		return err
	}
	bits, isNegative, ok := parseInteger(number)
	n := int64(bits)
	if v.SetInt(n); !ok || (n < 0) != isNegative || v.Int() != n {
		return misfit(number, v.Type())
	}
	return nil
}

func writeInt(w *writer, v reflect.Value) error {
	w.text = strconv.AppendInt(w.text, v.Int(), 10)
	return nil
}

func readUint(r *reader, v reflect.Value) error {
	number, err := r.number("an integer")
	if err != nil {
		return err
	}
	n, isNegative, ok := parseInteger(number)
	if v.SetUint(n); !ok || isNegative || v.Uint() != n {
		return misfit(number, v.Type())
	}
	return nil
}

func writeUint(w *writer, v reflect.Value) error {
	w.text = strconv.AppendUint(w.text, v.Uint(), 10)
	return nil
}

func parseFloat(number []byte, bits int) (float64, error) {
	x, err := strconv.ParseFloat(string(number), bits)
	if err != nil {
		return 0, fmt.Errorf("the number %s does not fit in float%d", excerpt(number), bits)
	}
	return x, nil
}

func floatBits(v reflect.Value) int {
	if v.Kind() == reflect.Float32 {
		return 32
	}
	return 64
}

func readFloat(r *reader, v reflect.Value) error {
	number, err := r.number("a number")
	if err != nil {
		return err
	}
	x, err := parseFloat(number, floatBits(v))
	v.SetFloat(x)
	return err
}

func writeFloat(w *writer, v reflect.Value) error {
	return w.float(v.Float(), floatBits(v))
}

// float gives every float a point or an exponent, or it would be read as an integer.
func (w *writer) float(x float64, bits int) error {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return errors.New("JSON has no way to write NaN")
	case math.IsInf(x, 0):
		return errors.New("JSON has no way to write infinity")
	case size >= 1e16 || (size < 1e-5 && size != 0):
		w.text = strconv.AppendFloat(w.text, x, 'e', -1, bits)
	default:
		w.text = strconv.AppendFloat(w.text, x, 'f', -1, bits)
		if x == math.Trunc(x) {
			w.word(".0")
		}
	}
	return nil
}

func readString(r *reader, v reflect.Value) error {
	text, err := r.string()
	v.SetString(string(text))
	return err
}

func writeString(w *writer, v reflect.Value) error {
	return quote(w, v.String())
}

func readBytes(r *reader, v reflect.Value) error {
	text, err := r.string()
	if err != nil {
		return err
	}
	decoded, err := base64.StdEncoding.AppendDecode([]byte{}, text)
	v.SetBytes(decoded)
	return err
}

func writeBytes(w *writer, v reflect.Value) error {
	w.byte('"')
	w.text = base64.StdEncoding.AppendEncode(w.text, v.Bytes())
	w.byte('"')
	return nil
}

// inString is the codec of a number or a Boolean with the tag option `string`.
func inString(plain *Codec) *Codec {
	read := func(r *reader, v reflect.Value) error {
		text, err := r.string()
		if err != nil {
			return err
		}
		if checkJSON(text) != nil {
			return errors.New("the string does not hold a " + v.Kind().String())
		}
		return plain.read(&reader{text: text}, v)
	}
	write := func(w *writer, v reflect.Value) error {
		w.byte('"')
		err := plain.write(w, v)
		w.byte('"')
		return err
	}
	return &Codec{read, write}
}
