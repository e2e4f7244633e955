// Small boxes of every category, over integers, strings and lists.
//
// Integers are signed and have 64 bits. A result that does not fit is refused.
package main

import ak "astrakahn"

func init() {
	ak.Transductor("inc", inc,
		ak.Help("Adds one to n, and keeps the other fields."),
		ak.Passport("<{n: int || $rest} | | {n: int || $rest}>"))
	ak.Transductor("parity", parity,
		ak.Help("Sends a message to output 1 if its n is even, and to output 2 if it is odd."),
		ak.Passport("<{n: int || $rest} | | {n: int || $rest}, {n: int || $rest}>"))
	ak.Transductor("half", half,
		ak.Help("Halves n, and refuses an odd one."),
		ak.Passport("<{n: int} | | {n: int}>"))
	ak.Transductor("collatz", collatz,
		ak.Help("Takes one step of the Collatz sequence, and counts it."),
		ak.Passport("<{n: int, steps: int} | | {n: int, steps: int}>"))
	ak.Inductor("range", count,
		ak.Help("Counts from 1 to n."),
		ak.Passport("<{n: int} | | {n: int}>"))
	ak.Reductor("add", ak.MU, add,
		ak.Help("Sums a list."),
		ak.Passport("<{n: int} | | {n: int}>"))
	ak.Reductor("digits", ak.MO, digits,
		ak.Help("Reads a list as the decimal digits of a number, modulo 1000000007."),
		ak.Passport("<{n: int} | | {n: int}>"))
	ak.Reductor("running", ak.MO, running,
		ak.Help("Sums a list, and sends each sum on the way to output 2."),
		ak.Passport("<{n: int} | | {n: int}, {n: int}>"))
	ak.Reductor("concat", ak.MS, concat,
		ak.Help("Joins a list of strings."),
		ak.Passport("<{s: string} | | {s: string}>"))
	ak.Reductor("mul", ak.DU, mul,
		ak.Help("Multiplies a by every element of a list."),
		ak.Passport("<{n: int}, {n: int} | | {n: int}>"))
	ak.Reductor("sum2", ak.DO, sum2,
		ak.Help("Adds a list to a in two bits, and sends the carry of each step to output 2."),
		ak.Passport("<{n: int}, {n: int} | | {n: int}, {n: int}>"))
	ak.Inductor("chop", chop,
		ak.Help("Cuts xs into `parts` consecutive slices, as equal as can be."),
		ak.Passport("<{xs: (array int), parts: int} | | {xs: (array int)}>"))
	ak.Transductor("squares", squares,
		ak.Help("Squares each integer of xs."),
		ak.Passport("<{xs: (array int)} | | {xs: (array int)}>"))
	ak.Reductor("glue", ak.MS, glue,
		ak.Help("Joins a list of lists."),
		ak.Passport("<{xs: (array int)} | | {xs: (array int)}>"))
}

func main() {}
