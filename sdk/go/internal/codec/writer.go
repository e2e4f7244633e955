package codec

import (
	"encoding/json/jsontext"
	"slices"
	"unicode/utf8"
)

// maxDepth stops a value that contains itself. The host accepts 1000 levels at most, and a
// level may count twice here: for a list, and for a pointer in it.
const maxDepth = 2048

type writer struct {
	text  []byte
	depth int
}

func (w *writer) byte(b byte)   { w.text = append(w.text, b) }
func (w *writer) word(s string) { w.text = append(w.text, s...) }

// close ends a list or a record, each of whose members was followed by a comma.
func (w *writer) close(bracket byte) {
	if last := len(w.text) - 1; w.text[last] == ',' {
		w.text[last] = bracket
	} else {
		w.byte(bracket)
	}
}

func quote[Text string | []byte](w *writer, s Text) (err error) {
	// With room for what closes the message, a long string is not copied a second time.
	const slack = 16
	w.text = slices.Grow(w.text, len(s)+slack)
	for i := range len(s) {
		if c := s[i]; c < ' ' || c == '"' || c == '\\' || c >= utf8.RuneSelf {
			if w.text, err = jsontext.AppendQuote(w.text, s); err != nil {
				return errNotText
			}
			return nil
		}
	}
	w.text = append(append(append(w.text, '"'), s...), '"')
	return nil
}
