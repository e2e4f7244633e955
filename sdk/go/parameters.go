package astrakahn

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"astrakahn/internal/codec"
)

// A Preparer is a struct of parameters with work to do once for each instance, after its
// fields are read: to check them, fill in defaults or build a table. An error stops the run.
type Preparer interface {
	Prepare() error
}

var variables map[string]string

// Variables maps the variables of the box's passport to their solutions, as MDL text.
// It can be called in a step or in [Preparer.Prepare].
func Variables() map[string]string { return maps.Clone(variables) }

type noParameters struct{}

// parameterReader returns the function that reads P from a record of parameters.
func parameterReader[P any](b *box) func(record []byte) (P, error) {
	t := reflect.TypeFor[P]()
	c := b.codecFor("parameters", t)
	return func(record []byte) (parameters P, err error) {
		if err := checkNames(t, record); err != nil {
			return parameters, err
		}
		if err := slotAt(c, &parameters).Read(record); err != nil {
			return parameters, fmt.Errorf("bad parameters: %w", err)
		}
		if preparer, ok := any(&parameters).(Preparer); ok {
			err = preparer.Prepare()
		} else if preparer, ok := any(parameters).(Preparer); ok {
			err = preparer.Prepare()
		}
		return parameters, err
	}
}

// checkNames refuses what a message may have, a member to spare: it would be a misspelling.
func checkNames(t reflect.Type, record []byte) error {
	known, isComplete := codec.Names(t)
	if !isComplete {
		return nil
	}
	var given map[string]rawMessage
	if err := ownSlot(&given).Read(record); err != nil {
		return fmt.Errorf("bad parameters: %w", err)
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if len(known) == 0 {
			return fmt.Errorf("it takes no parameters, but was given `%s`", name)
		}
		if !slices.Contains(known, name) {
			return fmt.Errorf("it has no parameter `%s`; it takes `%s`", name, strings.Join(known, "`, `"))
		}
	}
	return nil
}
