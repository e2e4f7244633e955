package main

import (
	"errors"
	"math"
	"math/big"
	"slices"
	"testing"

	ak "astrakahn"
)

func TestArithmeticIsExactOrRefused(t *testing.T) {
	edges := []int64{math.MinInt64, -1 << 32, -2, -1, 0, 1, 2, 1 << 31, 1 << 32, math.MaxInt64}
	check := func(name string, got int64, err error, exact *big.Int) {
		if (err == nil) != exact.IsInt64() || err == nil && got != exact.Int64() {
			t.Errorf("%s gave %d, %v for %v", name, got, err, exact)
		}
	}
	for _, a := range edges {
		for _, b := range edges {
			sum, err := plus(a, b)
			check("plus", sum, err, new(big.Int).Add(big.NewInt(a), big.NewInt(b)))
			product, err := times(a, b)
			check("times", product, err, new(big.Int).Mul(big.NewInt(a), big.NewInt(b)))
		}
	}
}

func TestTheSlicesOfChopMakeUpTheWhole(t *testing.T) {
	for parts := uint32(1); parts < 8; parts++ {
		whole := Divisible{[]int64{1, 2, 3, 4, 5}, parts}
		var sent uint32
		var glued List
		for slice, err := chop(whole, &sent); !errors.Is(err, ak.Done); slice, err = chop(whole, &sent) {
			glued, _ = glue(glued, slice)
		}
		if sent != parts || !slices.Equal(glued.Xs, whole.Xs) {
			t.Errorf("%d parts came as %d, and made %v", parts, sent, glued.Xs)
		}
	}
}
