package main

import (
	"errors"

	ak "astrakahn"
)

type List struct {
	Xs []int64 `json:"xs"`
}

type Divisible struct {
	Xs    []int64 `json:"xs"`
	Parts uint32  `json:"parts"`
}

type Text struct {
	S Growing `json:"s"`
}

// Growing is a string that can be appended to. Joining Go's own would copy all of a each time.
type Growing []byte

func (g Growing) MarshalText() ([]byte, error) { return g, nil }

func (g *Growing) UnmarshalText(text []byte) error {
	*g = append(Growing(nil), text...)
	return nil
}

func concat(a, b Text) (Text, error) {
	return Text{append(a.S, b.S...)}, nil
}

func chop(whole Divisible, sent *uint32) (List, error) {
	if whole.Parts == 0 {
		return List{}, errors.New("parts must be at least 1")
	}
	if *sent == whole.Parts {
		return List{}, ak.Done
	}
	startOf := func(part uint32) int { return len(whole.Xs) * int(part) / int(whole.Parts) }
	*sent++
	return List{whole.Xs[startOf(*sent-1):startOf(*sent)]}, nil
}

func squares(list List) (_ List, err error) {
	for index, x := range list.Xs {
		if list.Xs[index], err = times(x, x); err != nil {
			return List{}, err
		}
	}
	return list, nil
}

func glue(a, b List) (List, error) {
	return List{append(a.Xs, b.Xs...)}, nil
}
