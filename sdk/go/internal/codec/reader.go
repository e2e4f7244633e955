package codec

import (
	"encoding/json/jsontext"
	"fmt"
)

// A reader walks over JSON that the host has checked, so it does not check it all again.
// On other text it returns an error or a wrong value, but neither panics nor hangs.
type reader struct {
	text      []byte
	at        int
	unescaped []byte
}

// peek passes over white space, and returns the next byte, or 0 at the end.
func (r *reader) peek() byte {
	for ; r.at < len(r.text); r.at++ {
		if next := r.text[r.at]; next > ' ' {
			return next
		}
	}
	return 0
}

// take passes over the next byte if it is the one given.
func (r *reader) take(next byte) bool {
	if r.peek() != next {
		return false
	}
	r.at++
	return true
}

// takeNull passes over the next value if it is null.
func (r *reader) takeNull() bool {
	if r.peek() != 'n' {
		return false
	}
	r.word()
	return true
}

// more tells whether the open list or record has another member, and passes the comma or
// the bracket.
func (r *reader) more() bool {
	switch r.peek() {
	case ',':
		r.at++
	case ']', '}':
		r.at++
		return false
	}
	return true
}

// word returns the number, true, false or null that has been peeked at.
func (r *reader) word() []byte {
	text, start, end := r.text, r.at, r.at
	for ; end < len(text); end++ {
		if next := text[end]; next <= ' ' || next == ',' || next == '}' || next == ']' {
			break
		}
	}
	r.at = end
	return text[start:end]
}

func (r *reader) number(expected string) ([]byte, error) {
	if next := r.peek(); next != '-' && (next < '0' || next > '9') {
		return nil, r.mismatch(expected)
	}
	return r.word(), nil
}

// quoted returns the string that has been peeked at, as it is spelt, or nil if it never ends.
func (r *reader) quoted() (spelling []byte, hasEscapes bool) {
	text, start := r.text, r.at
	for end := start + 1; end < len(text); end++ {
		switch text[end] {
		case '"':
			r.at = end + 1
			return text[start:r.at], hasEscapes
		case '\\':
			hasEscapes = true
			end++
		}
	}
	r.at = len(text)
	return nil, false
}

// string returns the text of a string, which lasts until the next is read.
func (r *reader) string() ([]byte, error) {
	if r.peek() != '"' {
		return nil, r.mismatch("a string")
	}
	spelling, hasEscapes := r.quoted()
	if spelling == nil {
		return nil, errMalformed
	}
	if !hasEscapes {
		return spelling[1 : len(spelling)-1], nil
	}
	var err error
	r.unescaped, err = jsontext.AppendUnquote(r.unescaped[:0], spelling)
	return r.unescaped, err
}

// name returns the name of a record's member, and passes the colon.
func (r *reader) name() ([]byte, error) {
	name, err := r.string()
	if err == nil && !r.take(':') {
		err = errMalformed
	}
	return name, err
}

// raw returns the next value as it is spelt.
func (r *reader) raw() ([]byte, error) {
	r.peek()
	start := r.at
	for depth := 0; ; {
		switch r.peek() {
		case 0:
			return nil, errMalformed
		case '"':
			r.quoted()
		case '{', '[':
			r.at++
			depth++
		case '}', ']':
			r.at++
			depth--
		case ',', ':':
			r.at++
		default:
			r.word()
		}
		if depth <= 0 {
			return r.text[start:r.at:r.at], nil
		}
	}
}

func (r *reader) mismatch(expected string) error {
	var found string
	switch r.peek() {
	case '"':
		found = "a string"
	case '[':
		found = "a list"
	case '{':
		found = "a record"
	default:
		found = excerpt(r.word())
	}
	if found == "" {
		return errMalformed
	}
	return fmt.Errorf("expected %s, found %s", expected, found)
}
