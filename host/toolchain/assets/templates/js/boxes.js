import { inductor, transductor } from "astrakahn";

export const words = inductor(
  {
    help: "Splits a text at white space.",
    passport: "<{text: string} | | {word: string}>",
  },
  // With each word goes the place to resume from, should the host pause the box there.
  function* ({ text }, from = 0) {
    const pattern = /\S+/g;
    pattern.lastIndex = from;
    for (const match of text.matchAll(pattern)) {
      yield [{ word: match[0] }, match.index + match[0].length];
    }
  },
);

export const shout = transductor(
  {
    help: "Puts a word in upper case.",
    passport: "<{word: string} | | {word: string}>",
  },
  ({ word }) => ({ word: word.toUpperCase() }),
);
