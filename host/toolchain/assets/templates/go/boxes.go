package main

import (
	"strings"

	"astrakahn"
)

type Text struct {
	Text string `json:"text"`
}

type Word struct {
	Word string `json:"word"`
}

// The cursor, offset, says how much of the text is done.
func words(in Text, offset *int) (Word, error) {
	rest := in.Text[*offset:]
	for word := range strings.FieldsSeq(rest) {
		*offset += strings.Index(rest, word) + len(word)
		return Word{word}, nil
	}
	return Word{}, astrakahn.Done
}

func shout(in Word) (Word, error) {
	return Word{strings.ToUpper(in.Word)}, nil
}

func init() {
	astrakahn.Inductor("words", words, astrakahn.Help("Splits a text into words."),
		astrakahn.Passport("<{text: string} | | {word: string}>"))
	astrakahn.Transductor("shout", shout, astrakahn.Help("Puts a word in upper case."),
		astrakahn.Passport("<{word: string} | | {word: string}>"))
}

// Go wants a main, though the host never calls it.
func main() {}
