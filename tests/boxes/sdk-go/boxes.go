// Probes of the Go SDK. The folder has no go.mod, so that a build without one is tried too.
package main

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"astrakahn"
)

type Number struct {
	N int64 `json:"n"`
}

type List struct {
	Xs []int64 `json:"xs"`
}

var errUnlucky = errors.New("unlucky")

func echo(message any) (any, error) { return message, nil }

type Scaling struct {
	By   int64 `json:"by"`
	Plus int64 `json:"plus,omitempty"`
}

func (s Scaling) scale(in Number) (Number, error) {
	return Number{in.N*s.By + s.Plus}, nil
}

func explode(in Number) (Number, error) {
	if in.N == 13 {
		panic("unlucky")
	}
	return in, nil
}

func chatty(in Number) (Number, error) {
	fmt.Println("saw", in.N)
	return in, nil
}

func infinite(in Number) (any, error) {
	if in.N == 13 {
		return map[string]float64{"x": math.Inf(1)}, nil
	}
	return in, nil
}

type Hands struct {
	astrakahn.Outputs
	Odd, Even *Number
}

func deal(in Number, dealt *int64) (Hands, error) {
	if *dealt >= in.N {
		return Hands{}, astrakahn.Done
	}
	*dealt++
	switch card := (&Number{*dealt}); {
	case card.N == 13:
		return Hands{}, errUnlucky
	case card.N%2 == 1:
		return Hands{Odd: card}, nil
	default:
		return Hands{Even: card}, nil
	}
}

func gather(a *List, b Number) (*List, error) {
	if len(a.Xs) > 0 && a.Xs[0] == -1 {
		return nil, astrakahn.BlameA(errors.New("bad start"))
	}
	a.Xs = append(a.Xs, b.N)
	if b.N == 13 {
		return nil, errUnlucky
	}
	return a, nil
}

func solved(any) (map[string]string, error) {
	return map[string]string{"item": astrakahn.Variables()["item"]}, nil
}

// litter leaves n bytes of garbage, for the collector to keep up with.
func litter(in Number) (Number, error) {
	return Number{int64(len(strings.Repeat("ab", int(in.N/2))))}, nil
}

// repeat panics within the standard library if n is negative.
func repeat(in Number) (string, error) {
	return strings.Repeat("x", int(in.N)), nil
}

// scatter spreads its work over goroutines.
func scatter(in Number) (Number, error) {
	parts := make(chan int64)
	for part := range in.N {
		go func() { parts <- part + 1 }()
	}
	var sum int64
	for range in.N {
		sum += <-parts
	}
	return Number{sum}, nil
}

type Link struct {
	Next *Link `json:"next"`
}

// tangle sends a value that contains itself.
func tangle(Number) (*Link, error) {
	link := &Link{}
	link.Next = link
	return link, nil
}

func init() {
	astrakahn.Transductor("echo", echo)
	astrakahn.TransductorWith("scale", Scaling.scale)
	astrakahn.Transductor("explode", explode)
	astrakahn.Transductor("chatty", chatty)
	astrakahn.Transductor("infinite", infinite)
	astrakahn.Inductor("deal", deal)
	astrakahn.Reductor("gather", astrakahn.DO, gather)
	astrakahn.Transductor("solved", solved, astrakahn.Passport("<$item | | {item: string}>"))

	astrakahn.Transductor("litter", litter)
	astrakahn.Transductor("repeat", repeat)
	astrakahn.Transductor("scatter", scatter)
	astrakahn.Transductor("tangle", tangle)
}

func main() {}
