package astrakahn

import (
	"errors"
	"fmt"
	"testing"
)

// sum sends each even sum on its second output.
func sum(t *testing.T) reducer {
	type sums struct {
		Outputs
		Result int
		Even   *int
	}
	Reductor("sum", MO, func(a, b int) (sums, error) {
		switch {
		case a == 15:
			return sums{}, fmt.Errorf("wrapped: %w", BlameA(errors.New("bad a")))
		case b == 14:
			return sums{}, errors.New("bad b")
		case (a+b)%2 == 0:
			return sums{Result: a + b, Even: new(a + b)}, nil
		}
		return sums{Result: a + b}, nil
	})
	return declared[reducer](t, "{}")
}

func TestAResultIsSentWhenTheNextListStartsAndTheLastIsReturned(t *testing.T) {
	logs(t, sum(t).on("(1) 2 (3) 1", "1 1", "(10) 21"), "[2:3] [3:4]", "[] [1:6]", "[0:6] []", "31")
}

func TestARefusedBIsSkippedIfACannotHaveChanged(t *testing.T) {
	logs(t, sum(t).on("(1) 2 14 [] 4"),
		"[] [] 2!bad b 3!cannot read the message: expected an integer, found a list", "7")
}

func TestARefusedAFailsTheStepAndLeavesNothingOver(t *testing.T) {
	sum := sum(t)
	logs(t, sum.on("(1) 1 (15) 2"), "failed at 3, a: wrapped: bad a")
	logs(t, sum.on("(1) 1 (true) 2"), "failed at 2, a: cannot read the message: expected an integer, found true")
	logs(t, sum.on("(1) 2"), "[] []", "3")
}

func TestAStepThatMayHaveChangedAInPlaceFails(t *testing.T) {
	type totals struct{ Slots [1][]int }
	Reductor("spoil", DO, func(a totals, b int) (totals, error) {
		if a.Slots[0][0] += b; b == 13 {
			panic("unlucky")
		}
		return a, nil
	})
	logs(t, declared[reducer](t, "{}").on(`({"Slots":[[0]]}) 1`, "2 13"), "[]", "failed at 1, b: panic: unlucky")
}

func TestAnAThatTookNoStepKeepsAllItsMembers(t *testing.T) {
	type total struct{ N int }
	Reductor("measure", DU, func(a total, b string) (total, error) { return total{a.N + len(b)}, nil })
	measure := declared[reducer](t, "{}")
	const a, skipped = `{"kept":true,"N":1}`, "!cannot read the message: expected a string, found 0"
	logs(t, measure.on("("+a+") 0", "0"), "[] 1"+skipped, "[] 0"+skipped, a)
	logs(t, measure.on("("+a+") 0", "("+a+`) "ab"`), "[] 1"+skipped, "[0:"+a+"]", `{"N":3}`)
}

func TestAResultThatCannotBeWrittenAborts(t *testing.T) {
	Reductor("quotient", DO, func(a, b float64) (float64, error) { return a / b, nil })
	quotient := declared[reducer](t, "{}")
	const abort = "abort: cannot send its result: JSON has no way to write infinity"
	logs(t, quotient.on("(1) 0"), "[]", abort)
	logs(t, quotient.on("(1) 0 (4) 4"), abort)
}
