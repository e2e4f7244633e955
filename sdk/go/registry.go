package astrakahn

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"astrakahn/internal/codec"
)

// An Option adds to the description of a box.
type Option func(*box)

// Help gives a box the line that `ak-host inspect` shows.
func Help(line string) Option { return func(b *box) { b.Help = line } }

// Passport declares the messages that a box takes and sends, such as
// `<{n: int} | | {n: int}>`.
func Passport(text string) Option { return func(b *box) { b.Passport = text } }

// A box is a declaration. Its exported fields are its description in the Box-API.
type box struct {
	Name     string `json:"name"`
	Category string `json:"category"`
	Outputs  int    `json:"outputs"`
	Encoding string `json:"encoding"`
	Help     string `json:"help,omitempty"`
	Passport string `json:"passport,omitempty"`

	declared place
	// mistakes wait for describe, since there is nobody to tell during init.
	mistakes []error
	// setUp returns a transducer, an inducer or a reducer.
	setUp func(parameters []byte) (any, error)
}

var boxes []*box

func declare(name, category string, hasStep bool, options []Option) *box {
	b := &box{Name: name, Category: category, Encoding: "json", declared: declaringPlace()}
	for _, option := range options {
		option(b)
	}
	if !isName(name) {
		b.mistake("has a name that a program cannot use: write letters, digits and _, and no digit first")
	}
	if !hasStep {
		b.mistake("has a nil function")
	}
	if first := find(name); first != nil {
		b.mistake("is declared twice; the first is at %v", first.declared)
	}
	boxes = append(boxes, b)
	return b
}

func isName(name string) bool {
	const digits = "0123456789"
	const letters = "_abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	return name != "" && strings.Trim(name, letters+digits) == "" && !strings.Contains(digits, name[:1])
}

func find(name string) *box {
	for _, b := range boxes {
		if b.Name == name {
			return b
		}
	}
	return nil
}

func (b *box) mistake(format string, arguments ...any) {
	what := fmt.Sprintf(format, arguments...)
	b.mistakes = append(b.mistakes, fmt.Errorf("%v: box `%s` %s", b.declared, b.Name, what))
}

// codecFor notes a mistake if a type cannot play its part, such as "input", in the box.
func (b *box) codecFor(part string, t reflect.Type) *codec.Codec {
	c, err := codec.For(t)
	if err != nil {
		b.mistake("cannot have %v as its %s: %v", t, part, err)
	}
	return c
}

// stateCodecFor is for a value that the host may carry off between any two steps.
func (b *box) stateCodecFor(part string, t reflect.Type) *codec.Codec {
	if field := codec.Lost(t); field != "" {
		b.mistake("would lose %s whenever its %s is saved: export that field", field, part)
		return nil
	}
	return b.codecFor(part, t)
}

func slotAt[T any](c *codec.Codec, variable *T) *codec.Slot {
	return c.At(reflect.ValueOf(variable).Elem())
}

// ownSlot is for the SDK's own types, which are known to be messages.
func ownSlot[T any](variable *T) *codec.Slot {
	c, err := codec.For(reflect.TypeFor[T]())
	if err != nil {
		panic(err)
	}
	return slotAt(c, variable)
}

// describe lists the boxes in order of name, or else the mistakes in their declarations.
func describe() ([]byte, error) {
	if len(boxes) == 0 {
		return nil, errors.New("no box is declared: call astrakahn.Transductor, Inductor or Reductor in func init")
	}
	var mistakes []error
	for _, b := range boxes {
		mistakes = append(mistakes, b.mistakes...)
	}
	if err := errors.Join(mistakes...); err != nil {
		return nil, err
	}
	byName := func(a, b *box) int { return strings.Compare(a.Name, b.Name) }
	description := map[string][]*box{"boxes": slices.SortedFunc(slices.Values(boxes), byName)}
	return ownSlot(&description).Append(nil)
}

func setUp(name string, parameters []byte, solved map[string]string) (instance any, err error) {
	b := find(name)
	if b == nil {
		return nil, fmt.Errorf("no box in this component is named `%s`", name)
	}
	if err := errors.Join(b.mistakes...); err != nil {
		return nil, err
	}
	variables = solved
	if refused := b.try(func() error { instance, err = b.setUp(parameters); return err }); refused != nil {
		return nil, errors.New(refused.reason)
	}
	return instance, nil
}
