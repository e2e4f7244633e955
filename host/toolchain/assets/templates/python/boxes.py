from collections.abc import Iterator
from typing import TypedDict, final

from astrakahn import inductor, transductor


class Text(TypedDict):
    text: str


# Annotations make the passports. `final` says that a Word has no other fields.
@final
class Word(TypedDict):
    word: str


@inductor
def words(message: Text, sent: int = 0) -> Iterator[tuple[Word, int]]:
    """Splits a text at white space."""
    for word in message["text"].split()[sent:]:
        sent += 1
        # The host may stop here, and later call `words` again with this `sent`.
        yield {"word": word}, sent


@transductor
def shout(message: Word) -> Word:
    """Puts a word in upper case."""
    return {"word": message["word"].upper()}
