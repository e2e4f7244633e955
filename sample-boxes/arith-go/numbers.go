package main

import (
	"encoding/json/jsontext"
	"errors"
	"fmt"
	"math"

	ak "astrakahn"
)

type Number struct {
	N int64 `json:"n"`
}

// An OpenNumber keeps the other fields of its record, as the text in which they came.
type OpenNumber struct {
	N      int64          `json:"n"`
	Others jsontext.Value `json:",embed"`
}

type Orbit struct {
	N     int64 `json:"n"`
	Steps int64 `json:"steps"`
}

type Sides struct {
	ak.Outputs
	Even, Odd *OpenNumber
}

type Sums struct {
	ak.Outputs
	Result, Aside Number
}

var errOverflow = errors.New("the result overflows a 64-bit integer")

func plus(a, b int64) (int64, error) {
	if sum := a + b; (sum > a) == (b > 0) {
		return sum, nil
	}
	return 0, errOverflow
}

func times(a, b int64) (int64, error) {
	if a != 0 && (a*b/a != b || a == -1 && b == math.MinInt64) {
		return 0, errOverflow
	}
	return a * b, nil
}

func timesPlus(a, factor, term int64) (int64, error) {
	product, err := times(a, factor)
	if err != nil {
		return 0, err
	}
	return plus(product, term)
}

func inc(in OpenNumber) (OpenNumber, error) {
	n, err := plus(in.N, 1)
	return OpenNumber{n, in.Others}, err
}

func parity(in OpenNumber) (Sides, error) {
	if in.N%2 == 0 {
		return Sides{Even: &in}, nil
	}
	return Sides{Odd: &in}, nil
}

func half(in Number) (Number, error) {
	if in.N%2 != 0 {
		return Number{}, fmt.Errorf("%d is odd", in.N)
	}
	return Number{in.N / 2}, nil
}

func collatz(in Orbit) (Orbit, error) {
	steps, err := plus(in.Steps, 1)
	if err != nil || in.N%2 == 0 {
		return Orbit{in.N / 2, steps}, err
	}
	n, err := timesPlus(in.N, 3, 1)
	return Orbit{n, steps}, err
}

func count(limit Number, sent *int64) (Number, error) {
	if *sent >= limit.N {
		return Number{}, ak.Done
	}
	*sent++
	return Number{*sent}, nil
}

func add(a, b Number) (Number, error) {
	n, err := plus(a.N, b.N)
	return Number{n}, err
}

func digits(a, b Number) (Number, error) {
	const modulus = 1_000_000_007
	n, err := timesPlus(a.N, 10, b.N)
	return Number{(n%modulus + modulus) % modulus}, err
}

func running(a, b Number) (Sums, error) {
	sum, err := add(a, b)
	return Sums{Result: sum, Aside: sum}, err
}

func mul(a, b Number) (Number, error) {
	n, err := times(a.N, b.N)
	return Number{n}, err
}

func sum2(a, b Number) (Sums, error) {
	sum, err := plus(a.N, b.N)
	return Sums{Result: Number{sum & 3}, Aside: Number{sum >> 2}}, err
}
