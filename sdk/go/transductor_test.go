package astrakahn

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
)

func TestARefusalOrAPanicCostsOnlyItsInput(t *testing.T) {
	Transductor("halve", func(n int) (*int, error) {
		switch {
		case n == 0:
			return nil, nil
		case n == 13:
			panic("unlucky")
		case n%2 != 0:
			return nil, fmt.Errorf("%d is odd", n)
		}
		return new(n / 2), nil
	})
	halve := declared[transducer](t, "{}")
	logs(t, halve.on(`2 7 0 "two" 13 8`, 0),
		"[0:1 5:4] 1!7 is odd 3!cannot read the message: expected an integer, found a string 4!panic: unlucky done 6")
	logs(t, halve.on("4", 9), "[0:2] done 1")
}

func TestAnOutputThatCannotBeWrittenTakesTheOthersWithIt(t *testing.T) {
	type both struct {
		Outputs
		X, Root float64
	}
	Transductor("root", func(x float64) (both, error) { return both{X: x, Root: math.Sqrt(x)}, nil })
	logs(t, declared[transducer](t, "{}").on("4 -1 9", 0),
		"[0:4.0 2:9.0] [0:2.0 2:3.0] 1!cannot send its result: JSON has no way to write NaN done 3")
}

func TestNullCanBeSent(t *testing.T) {
	Transductor("echo", func(message any) (any, error) { return message, nil })
	logs(t, declared[transducer](t, "{}").on("null", 0), "[0:null] done 1")
}

func TestNothingOfOneInputShowsInTheNext(t *testing.T) {
	type sparse struct {
		N int `json:"n,omitempty"`
	}
	Transductor("pass", func(in sparse) (int, error) { return in.N, nil })
	logs(t, declared[transducer](t, "{}").on(`{"n":1} {}`, 0), "[0:1 1:0] done 2")
}

func TestLargeOutputsAreEmittedEarlyAndTheCreditIsThenObeyed(t *testing.T) {
	Transductor("inflate", func(size int) (string, error) { return strings.Repeat("x", size<<10), nil })
	inflate := declared[transducer](t, "{}")
	done := func(credits ...uint32) (counts []string) {
		for _, entry := range inflate.on("200 100 0 0 0 0", credits...) {
			counts = append(counts, entry[len(entry)-1:])
		}
		return counts
	}
	logs(t, done(0), "2")
	logs(t, done(1, 1, 0), "2", "3", "4")
	logs(t, done(3, 50, 50), "2", "5", "6")
}

type brokenError struct{ text string }

func (e *brokenError) Error() string { return e.text }

func TestAnyErrorGivesAReasonThatIsText(t *testing.T) {
	Transductor("fail", func(isNil bool) (int, error) {
		if isNil {
			return 0, (*brokenError)(nil)
		}
		return 0, errors.New("bad \xff")
	})
	logs(t, declared[transducer](t, "{}").on("false true", 0),
		"[] 0!bad \uFFFD 1!panic: runtime error: invalid memory address or nil pointer dereference done 2")
}
