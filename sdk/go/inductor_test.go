package astrakahn

import (
	"errors"
	"math"
	"strings"
	"testing"
)

// upto refuses to go past 3.
func upto(t *testing.T) inducer {
	Inductor("upto", func(n int, sent *int) (int, error) {
		switch *sent++; {
		case *sent > n:
			return 0, Done
		case *sent == 4:
			return 0, errors.New("too far")
		}
		return *sent, nil
	})
	return declared[inducer](t, "{}")
}

func TestShortInductionsShareAnEmit(t *testing.T) {
	logs(t, upto(t).on("2 0 1", 99, 99), "[0:1 0:2 2:1] done 3")
}

func TestACreditOfOneIsAStepForEachEmit(t *testing.T) {
	logs(t, upto(t).on("2 0", 1, 1, 1, 1, 1), "[0:1] done 0", "[0:2] done 0", "[] done 1", "[] done 2")
}

func TestAContinuationMakesTheRestInAnyInstance(t *testing.T) {
	const first, second = `{"input":3,"cursor":1}`, `{"input":3,"cursor":2}`
	logs(t, upto(t).on("1 3 2", 3, 0), "[0:1 1:1] done 1", first)
	logs(t, upto(t).on(first, 1, 0), "[0:2] done 0", second)
	logs(t, upto(t).on(second+" 2", 9, 0), "[0:3 1:1 1:2] done 2")
}

func TestNoCreditBetweenInputsNeedsNoContinuation(t *testing.T) {
	logs(t, upto(t).on("1 3", 2, 0), "[0:1] done 1")
}

func TestARefusalEndsItsInputAndKeepsWhatWasSent(t *testing.T) {
	logs(t, upto(t).on("9 true 1", 99, 0),
		"[0:1 0:2 0:3 2:1] 0!too far 1!cannot read the message: expected an integer, found true done 3")
}

func TestAFullOutboxIsEmittedWithCreditToSpare(t *testing.T) {
	Inductor("endless", func(size int, _ *struct{}) (string, error) { return strings.Repeat("x", size), nil })
	log := declared[inducer](t, "{}").on("100000", math.MaxUint32, 0)
	if strings.Count(log[0], "0:") != 3 || log[1] != `{"input":100000,"cursor":{}}` {
		t.Error(log)
	}
}

func TestACursorThatCannotBeSavedAborts(t *testing.T) {
	Inductor("diverge", func(_ int, cursor *float64) (*int, error) {
		*cursor = math.Inf(1)
		return nil, nil
	})
	logs(t, declared[inducer](t, "{}").on("1", 1, 0),
		"[] done 0", "abort: cannot save its cursor: JSON has no way to write infinity")
}
