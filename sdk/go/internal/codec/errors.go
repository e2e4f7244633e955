package codec

import (
	"errors"
	"strconv"
	"strings"
)

var (
	errMalformed = errors.New("malformed JSON")
	errTooDeep   = errors.New("it is nested too deeply, or contains itself")
	errNotText   = errors.New("a string is not valid UTF-8; use []byte for bytes")
)

// A pathError is an error within a message, at a path such as `points[2].x`.
type pathError struct {
	path  string
	cause error
}

func (e *pathError) Error() string {
	return "`" + strings.TrimPrefix(e.path, ".") + "`: " + e.cause.Error()
}

func inField(name string, err error) error { return within("."+name, err) }
func atIndex(index int, err error) error   { return within("["+strconv.Itoa(index)+"]", err) }

func within(step string, err error) error {
	if err == errTooDeep {
		return err
	}
	if inner, ok := err.(*pathError); ok {
		return &pathError{step + inner.path, inner.cause}
	}
	return &pathError{step, err}
}

// excerpt keeps a long number from filling a reason.
func excerpt(number []byte) string {
	const longest = 48
	if len(number) > longest {
		return string(number[:longest]) + "…"
	}
	return string(number)
}
