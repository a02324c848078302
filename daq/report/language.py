"""Putting English into the reader's language."""

import re
import tomllib
from pathlib import Path

_LONGEST_MATCHED = 300
_SENTENCE_END = re.compile(r"(?<=\.)(?<!et al\.) (?=[A-Z\d{])")


class Language:
    """In a catalogue's keys, each {} stands for a name or a number, which is kept as it is."""

    def __init__(self, tag: str, catalogue: dict[str, str]) -> None:
        self.tag = tag
        self.catalogue = catalogue
        self._patterns = [
            (re.compile("(.+?)".join(map(re.escape, english.split("{}")))), catalogue[english])
            for english in sorted(catalogue, key=len, reverse=True)
            if "{}" in english
        ]

    def say(self, text: str) -> str:
        """What the catalogue lacks stays in English."""
        if text in self.catalogue or len(text) > _LONGEST_MATCHED:
            return self.catalogue.get(text, str(text))
        for pattern, translation in self._patterns:
            if match := pattern.fullmatch(text):
                return translation.format(*map(self._within, match.groups()))
        return str(text)

    def _within(self, name: str) -> str:
        return name


class Prose(Language):
    """For sentences that are put together from phrases: each {} may hold another entry."""

    def say(self, text: str) -> str:
        return "".join(Language.say(self, each) for each in sentences(text))

    def _within(self, name: str) -> str:
        return Language.say(self, name)


def sentences(text: str) -> list[str]:
    return _SENTENCE_END.split(text)


def catalogue_in(path: Path) -> dict[str, str]:
    return tomllib.loads(path.read_text("utf-8"))


ENGLISH = Language("en", {})
