package codec

import (
	"encoding/json"
	"encoding/json/jsontext"
	"math"
	"math/big"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"
)

func slotOf[T any](t *testing.T, variable *T) *Slot {
	t.Helper()
	c, err := For(reflect.TypeFor[T]())
	if err != nil {
		t.Fatal(err)
	}
	return c.At(reflect.ValueOf(variable).Elem())
}

func written[T any](t *testing.T, value T) string {
	text, err := slotOf(t, &value).Append(nil)
	if err != nil {
		return "! " + err.Error()
	}
	return string(text)
}

func writes[T any](t *testing.T, value T, want string) {
	t.Helper()
	if got := written(t, value); got != want {
		t.Errorf("wrote %s, want %s", got, want)
	}
}

// becomes reads a message as a T and writes it again. An error is shown after a "!".
func becomes[T any](t *testing.T, message, want string) {
	t.Helper()
	var value T
	buffer := []byte(message)
	if err := slotOf(t, &value).Read(buffer); err != nil {
		if got := "! " + err.Error(); got != want {
			t.Errorf("%s gave %s, want %s", message, got, want)
		}
		return
	}
	clear(buffer) // as the next batch would
	writes(t, value, want)
}

func survives[T any](t *testing.T, messages ...string) {
	t.Helper()
	for _, message := range messages {
		becomes[T](t, message, message)
	}
}

type point struct {
	X int64 `json:"x"`
	Y int64 `json:"y,omitempty"`
	Z *int8 `json:"z,omitzero"`
}

func TestAFieldMustBePresentUnlessItIsOptional(t *testing.T) {
	survives[point](t, `{"x":1}`, `{"x":1,"y":2,"z":0}`)
	becomes[point](t, `{"x":1,"y":null,"z":null}`, `{"x":1}`)
	becomes[point](t, `{"y":2}`, "! missing field `x`")
	becomes[point](t, `{"X":1}`, "! missing field `x`")
	becomes[point](t, `{"x":null}`, "! `x`: expected an integer, found null")
	becomes[point](t, `null`, "! expected a record, found null")
	becomes[struct{ Next *point }](t, `{}`, `{"Next":null}`)
}

func TestSpacingOrderAndOtherMembersDoNotMatter(t *testing.T) {
	becomes[point](t, " {\"z\" : 3 ,\t\"more\": [{\"x\":\"]}\\\"\"}, 1], \"\\u0078\": 1 }\n", `{"x":1,"z":3}`)
	becomes[struct{ L []int }](t, `{"L":[1,2],"L":[3]}`, `{"L":[3]}`)
}

func TestAnErrorSaysWhereInTheMessageItIs(t *testing.T) {
	becomes[map[string][]point](t, `{"a\n":[{"x":1},{"\u0078":"2"}]}`, "! `a\n[1].x`: expected an integer, found a string")
	writes(t, map[string]any{"a": []any{1, math.NaN()}}, "! `a[1]`: JSON has no way to write NaN")
}

func TestIntegersAreExactOrRefused(t *testing.T) {
	survives[int64](t, "-9223372036854775808", "9223372036854775807", "0")
	survives[uint64](t, "18446744073709551615")
	survives[any](t, "[-9223372036854775808,9007199254740993,18446744073709551615]")
	becomes[uint8](t, "-0", "0")
	becomes[int64](t, "9223372036854775808", "! the integer 9223372036854775808 does not fit in int64")
	becomes[int8](t, "128", "! the integer 128 does not fit in int8")
	becomes[uint64](t, "-1", "! the integer -1 does not fit in uint64")
	becomes[int](t, "1.0", "! expected an integer, found 1.0")
	for _, wide := range []string{"18446744073709551616", "-9223372036854775809", "36893488147419103232"} {
		becomes[any](t, wide, "! the integer "+wide+" does not fit in 64 bits")
		becomes[big.Int](t, wide, "! the integer "+wide+" does not fit in 64 bits")
	}
}

func TestFloatsStayFloatsAndKeepEveryBit(t *testing.T) {
	survives[any](t, "[1.0,-0.0,0.1,5e-324,1e+16,1.7976931348623157e+308]")
	survives[float32](t, "0.1")
	becomes[float64](t, "3", "3.0")
	becomes[float32](t, "1e39", "! the number 1e39 does not fit in float32")
	writes(t, math.Inf(-1), "! JSON has no way to write infinity")
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		for _, x := range []float64{math.Float64frombits(random.Uint64()), float64(random.Int64() >> random.IntN(64))} {
			if math.IsNaN(x) || math.IsInf(x, 0) {
				continue
			}
			var back any
			if err := slotOf(t, &back).Read([]byte(written(t, x))); err != nil || back != x {
				t.Fatalf("%v came back as %#v, %v", x, back, err)
			}
		}
	}
}

func TestTextIsEscapedOnlyWhereItMustBe(t *testing.T) {
	survives[string](t, `"<a&b>"`, `"\u0000\n\"\\é😀"`, `""`)
	becomes[string](t, `"\ud83d\ude00\/"`, `"😀/"`)
	writes(t, "\xff", "! "+errNotText.Error())
	survives[[]byte](t, `"/wAB"`, `"/w=="`, `""`)
}

func TestNilSlicesAndMapsAreEmpty(t *testing.T) {
	writes(t, struct {
		L []int
		M map[string]int
		B []byte
	}{}, `{"L":[],"M":{},"B":""}`)
	becomes[[]int](t, "null", "! expected a list, found null")
	survives[[]int](t, "[]", "[1,2,3,4,5,6,7,8,9]")
}

func TestAnArrayHasItsLength(t *testing.T) {
	survives[[2]uint8](t, "[1,2]")
	becomes[[2]int](t, "[1]", "! expected a list of 2, found one of 1")
	becomes[[2]int](t, "[1,2,3]", "! expected a list of 2, found a longer one")
}

func TestMapsAreWrittenInOrderOfName(t *testing.T) {
	const scrambled, sorted = `{"e":1,"c":2,"a":3,"d":4,"b":5}`, `{"a":3,"b":5,"c":2,"d":4,"e":1}`
	becomes[map[string]int](t, scrambled, sorted)
	becomes[any](t, scrambled, sorted)
	survives[map[int8]bool](t, `{"-1":true,"2":false}`)
	survives[map[uint]bool](t, `{"2":false}`)
	survives[map[netip.Addr][]int](t, `{"192.0.2.1":[1],"192.0.2.2":[2]}`)
}

func TestEmbeddedFieldsAreFlattenedAndCanBeHidden(t *testing.T) {
	survives[struct {
		point
		X       string `json:"x"`
		Skipped int    `json:"-"`
		Quoted  int64  `json:"q,string"`
		private int
	}](t, `{"y":2,"x":"outer","q":"7"}`)
}

func TestOtherMembersCanBeKept(t *testing.T) {
	survives[struct {
		N      int            `json:"n"`
		Others jsontext.Value `json:",embed"`
	}](t, `{"n":1}`, `{"n":1,"b\"":[1.10,{"n":0}],"a":123456789012345678901234567890}`)
	survives[struct {
		N      int            `json:"n"`
		Others map[string]any `json:",embed"`
	}](t, `{"n":1}`, `{"n":1,"a":2,"b":[]}`)
}

func TestATypesOwnMethodsAreUsed(t *testing.T) {
	survives[struct {
		At     time.Time  `json:",omitzero"`
		Until  *time.Time `json:",omitzero"`
		IP     netip.Addr
		Raw    json.RawMessage
		Number json.Number
	}](t, `{"At":"2026-03-02T09:14:00Z","IP":"::1","Raw":[1.10, null],"Number":1.50}`, `{"IP":"","Raw":null,"Number":1}`)
	writes[any](t, *big.NewInt(7), "7")
	writes(t, jsontext.Value("[1"), "! its text is not JSON")
}

type tree struct {
	Children []*tree `json:"children"`
}

func TestAValueThatContainsItselfIsRefused(t *testing.T) {
	survives[tree](t, `{"children":[{"children":[]},null]}`)
	loop, list := &tree{}, []any{nil}
	loop.Children, list[0] = []*tree{loop}, list
	writes(t, loop, "! "+errTooDeep.Error())
	writes(t, list, "! "+errTooDeep.Error())
}

func TestATypeThatCannotBeAMessageIsExplained(t *testing.T) {
	type other struct{ Y int }
	type another struct{ Y int }
	for want, value := range map[string]any{
		"`C`: a chan int cannot be part of a message": struct{ C chan int }{},
		"a float64 cannot be the key of a record":     map[float64]int{},
		"has no exported fields":                      struct{ n int }{},
		"is embedded, so it must be a struct":         struct{ *point }{},
		"has two fields named `Y`": struct {
			other
			another
		}{},
		"unknown tag option `omitemtpy`": struct {
			N int `json:"n,omitemtpy"`
		}{},
	} {
		if _, err := For(reflect.TypeOf(value)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%T gave %v, want %s", value, err, want)
		}
	}
}

// Whatever the text, reading ends. If it is JSON, it means what encoding/json takes it to mean.
func FuzzReadingAgreesWithTheStandardLibrary(f *testing.F) {
	const whole = `{"x":-1,"z":2,"children":[{"a\"":[1.5e3,true,null,"\u00e9"]},{}],"":[]}`
	for end := range len(whole) + 1 {
		f.Add(whole[:end])
		f.Add(whole[end:])
	}
	f.Fuzz(func(t *testing.T, text string) {
		_ = slotOf(t, new(point)).Read([]byte(text))
		_ = slotOf(t, new(tree)).Read([]byte(text))
		_ = slotOf(t, new([]jsontext.Value)).Read([]byte(text))
		var ours, before, after any
		err := slotOf(t, &ours).Read([]byte(text))
		if !jsontext.Value(text).IsValid() || len(text) > maxDepth {
			return
		}
		if err != nil {
			if !strings.Contains(err.Error(), "does not fit") {
				t.Fatal(err)
			}
			return
		}
		again := written(t, ours)
		if json.Unmarshal([]byte(text), &before) != nil || json.Unmarshal([]byte(again), &after) != nil || !reflect.DeepEqual(before, after) {
			t.Fatalf("%s became %s", text, again)
		}
	})
}
