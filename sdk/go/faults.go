package astrakahn

import (
	"errors"
	"fmt"
	"path"
	"runtime"
	"strings"
)

// BlameA makes a reductor's error refuse the operand a, where a plain one refuses b.
// It returns nil for nil.
func BlameA(err error) error {
	if err == nil {
		return nil
	}
	return blamedOnA{err}
}

type blamedOnA struct{ error }

func (e blamedOnA) Unwrap() error { return e.error }

// A fault is an error or a panic, put into words while a further panic can still be caught.
type fault struct {
	reason  string
	blamesA bool
}

// try runs anything that may call the author's code.
func (b *box) try(step func() error) (refused *fault) {
	defer func() {
		if value := recover(); value != nil {
			refused = &fault{reason: asText(fmt.Sprintf("panic: %v (%v)", value, b.panickingPlace()))}
		}
	}()
	err := step()
	if err == nil {
		return nil
	}
	_, blamesA := errors.AsType[blamedOnA](err)
	return &fault{asText(err.Error()), blamesA}
}

// asText is needed because the Box-API traps on a string that is not UTF-8.
func asText(s string) string { return strings.ToValidUTF8(s, "\uFFFD") }

func unreadable(err error) error { return fmt.Errorf("cannot read the message: %w", err) }
func unsendable(err error) error { return fmt.Errorf("cannot send its result: %w", err) }

// A place is a line of the author's source. Its folder is never shown.
type place struct {
	folder, file string
	line         int
}

func (p place) String() string { return fmt.Sprintf("%s:%d", p.file, p.line) }

// callers lists the frames of the stack, from the innermost.
func callers() (stack []runtime.Frame) {
	counters := make([]uintptr, 100)
	frames := runtime.CallersFrames(counters[:runtime.Callers(2, counters)])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		stack = append(stack, frame)
	}
	return stack
}

// declaringPlace is the line that called into this package.
func declaringPlace() place {
	for _, frame := range callers() {
		if !isInSDK(frame) {
			folder, file := path.Split(frame.File)
			return place{folder, file, frame.Line}
		}
	}
	return place{}
}

func isInSDK(frame runtime.Frame) bool {
	return strings.HasPrefix(frame.Function, "astrakahn.") || strings.HasPrefix(frame.Function, "astrakahn/")
}

// panickingPlace is the innermost line in the folder that declared the box, or below it. So a
// panic in a library is laid at the line that called the library.
func (b *box) panickingPlace() place {
	isPastPanic := false
	for _, frame := range callers() {
		if file, ok := strings.CutPrefix(frame.File, b.declared.folder); ok && isPastPanic {
			return place{b.declared.folder, file, frame.Line}
		}
		isPastPanic = isPastPanic || frame.Function == "runtime.gopanic"
	}
	return b.declared
}
