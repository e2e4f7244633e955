package astrakahn

import (
	"errors"
	"regexp"
	"strings"
	"testing"
)

func same(n int) (int, error)     { return n, nil }
func first(a, _ int) (int, error) { return a, nil }

func TestBoxesAreDescribedInOrderOfName(t *testing.T) {
	defer func() { boxes = nil }()
	Transductor("same", same, Help("Does nothing."), Passport("<int | | int>"))
	Reductor("first", MS, first)
	description, err := describe()
	const want = `{"boxes":[{"name":"first","category":"MS","outputs":1,"encoding":"json"},` +
		`{"name":"same","category":"T","outputs":1,"encoding":"json","help":"Does nothing.","passport":"<int | | int>"}]}`
	if string(description) != want {
		t.Errorf("%s, %v", description, err)
	}
}

func returning[Out any]() {
	Transductor("bad", func(int) (out Out, err error) { return })
}

func TestAMistakeInADeclarationIsExplained(t *testing.T) {
	type secretive struct {
		Inner []struct{ Shown, hidden int }
	}
	type private struct {
		Outputs
		n int
	}
	for want, declare := range map[string]func(){
		"no box is declared":                func() {},
		"is declared twice":                 func() { Transductor("x", same); Reductor("x", MU, first) },
		"a name that a program cannot use":  func() { Transductor("a-b", same) },
		"has a nil function":                func() { Transductor[int, int]("x", nil) },
		`has the category "T"`:              func() { Reductor("x", "T", first) },
		"first output must be that":         func() { Reductor("x", MO, func(int, int) (*int, error) { return nil, nil }) },
		"hidden whenever its cursor":        func() { Inductor("x", func(int, *secretive) (int, error) { return 0, Done }) },
		"hidden whenever its operand a":     func() { Reductor("x", DO, func(a secretive, _ int) (secretive, error) { return a, nil }) },
		"cannot have func() as its output":  returning[func()],
		"has no output":                     returning[struct{ Outputs }],
		"must return its outputs by value":  returning[*private],
		"private.n, which must be exported": returning[private],
	} {
		declare()
		if _, err := describe(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
		boxes = nil
	}
}

type search struct {
	Pattern regexp.Regexp `json:"pattern"`
	Limit   int           `json:"limit,omitempty"`
	suffix  string
}

func (s *search) Prepare() error {
	if s.Limit < 0 {
		return errors.New("limit is negative")
	}
	s.suffix += "!" + Variables()["t"]
	return nil
}

func (s *search) find(line string) (string, error) {
	return s.Pattern.FindString(line) + s.suffix, nil
}

func TestParametersAreReadAndPreparedOnce(t *testing.T) {
	defer func() { boxes = nil }()
	TransductorWith("by_pointer", (*search).find)
	TransductorWith("by_value", func(s search, line string) (string, error) { return s.find(line) })
	for _, b := range boxes {
		instance, err := setUp(b.Name, []byte(`{"pattern":"b+"}`), map[string]string{"t": "int"})
		if err != nil {
			t.Fatal(err)
		}
		logs(t, instance.(transducer).on(`"abbc" "b"`, 0), `[0:"bb!int" 1:"b!int"] done 2`)
	}
}

func TestInductorsAndReductorsTakeParametersToo(t *testing.T) {
	type step struct{ By int }
	InductorWith("count", func(s step, _ int, at *int) (int, error) { *at += s.By; return *at, nil })
	logs(t, declared[inducer](t, `{"By":5}`).on("0", 2, 0), "[0:5 0:10] done 0", `{"input":0,"cursor":10}`)
	ReductorWith("weigh", MO, func(s step, a, b int) (int, error) { return a + s.By*b, nil })
	logs(t, declared[reducer](t, `{"By":5}`).on("(1) 2"), "[]", "11")
}

func TestBadParametersAreAnErrorOfSetUp(t *testing.T) {
	defer func() { boxes = nil }()
	TransductorWith("find", (*search).find)
	Transductor("same", same)
	for _, c := range [][3]string{
		{"find", `{}`, "bad parameters: missing field `pattern`"},
		{"find", `{"pattern":"("}`, "bad parameters: `pattern`: error parsing regexp: missing closing ): `(`"},
		{"find", `{"patern":"a"}`, "it has no parameter `patern`; it takes `pattern`, `limit`"},
		{"find", `{"pattern":"a","limit":-1}`, "limit is negative"},
		{"same", `{"x":1}`, "it takes no parameters, but was given `x`"},
		{"other", `{}`, "no box in this component is named `other`"},
	} {
		if _, err := setUp(c[0], []byte(c[1]), nil); err == nil || err.Error() != c[2] {
			t.Errorf("got %v, want %s", err, c[2])
		}
	}
}
