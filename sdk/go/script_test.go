package astrakahn

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// A script is a host that answers from lists, and logs what it is handed.
//
// Messages have spaces between them, and each a is in brackets. In the log an output is
// `[cause:message …]`, and a refusal is `cause!reason`.
type script struct {
	credits []uint32
	runs    []string
	current run
	log     []string
}

type aborted string

func runOf(messages string) (r run) {
	for message := range strings.FieldsSeq(messages) {
		if message[0] == '(' {
			r.starts = append(r.starts, r.len())
		}
		r.bytes = append(r.bytes, strings.Trim(message, "()")+"\n"...)
		r.ends = append(r.ends, uint32(len(r.bytes)))
	}
	return r
}

func show(outputs []output, refusals []refusal) string {
	var parts []string
	for _, o := range outputs {
		if o.committed() != len(o.bytes) {
			parts = append(parts, "stray bytes")
		}
		var sent []string
		for index, cause := range o.causes {
			sent = append(sent, fmt.Sprintf("%d:%.40s", cause, strings.TrimSuffix(string(o.at(uint32(index))), "\n")))
		}
		parts = append(parts, fmt.Sprint(sent))
	}
	for _, r := range refusals {
		parts = append(parts, fmt.Sprintf("%d!%s", r.cause, withoutPlace(r.reason)))
	}
	return strings.Join(parts, " ")
}

func withoutPlace(reason string) string {
	text, _, _ := strings.Cut(reason, " (")
	return text
}

func (s *script) emit(outputs []output, refusals []refusal, done uint32) (credit uint32) {
	s.log = append(s.log, fmt.Sprintf("%s done %d", show(outputs, refusals), done))
	credit, s.credits = s.credits[0], s.credits[1:]
	return credit
}

func (s *script) nextB(outputs []output, refusals []refusal) (run, bool) {
	s.log = append(s.log, show(outputs, refusals))
	clear(s.current.bytes)
	if len(s.runs) == 0 {
		return run{}, false
	}
	s.current, s.runs = runOf(s.runs[0]), s.runs[1:]
	return s.current, true
}

func (s *script) abort(reason string) { panic(aborted(reason)) }

// play makes one call. What it returns, or its abort, ends the log.
func (s *script) play(call func() string) (log []string) {
	defer func() {
		switch value := recover().(type) {
		case nil:
		case aborted:
			log = append(s.log, "abort: "+string(value))
		default:
			panic(value)
		}
	}()
	if returned := strings.TrimSpace(call()); returned != "" {
		return append(s.log, returned)
	}
	return s.log
}

// Each emit takes the next of the credits.
func (t transducer) on(inputs string, credits ...uint32) []string {
	s := &script{credits: credits}
	return s.play(func() string { t(s, runOf(inputs).batch); return "" })
}

// The call takes the first of the credits.
func (n inducer) on(inputs string, credits ...uint32) []string {
	s := &script{credits: credits[1:]}
	isContinued := strings.HasPrefix(inputs, `{"input"`)
	return s.play(func() string { return string(n(s, runOf(inputs).batch, isContinued, credits[0])) })
}

// The box is denied after the last of the runs.
func (r reducer) on(runs ...string) []string {
	s := &script{current: runOf(runs[0]), runs: runs[1:]}
	return s.play(func() string {
		result, failed := r(s, s.current)
		if failed == nil {
			return string(result)
		}
		operand := map[bool]string{true: "a", false: "b"}[failed.blamesA]
		return fmt.Sprintf("failed at %d, %s: %s", failed.at, operand, withoutPlace(failed.reason))
	})
}

// declared sets up the box that a test has just declared, and forgets the declaration.
func declared[Instance any](t *testing.T, parameters string) Instance {
	t.Helper()
	defer func() { boxes = nil }()
	instance, err := setUp(boxes[0].Name, []byte(parameters), nil)
	if err != nil {
		t.Fatal(err)
	}
	return instance.(Instance)
}

func logs(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("\n got %q\nwant %q", got, want)
	}
}
