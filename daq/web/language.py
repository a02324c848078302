"""English or Chinese, as the browser prefers."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path

_LONGEST_MATCHED = 300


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
                return translation.format(*match.groups())
        return str(text)


ENGLISH = Language("en", {})
CHINESE = Language("zh-Hans", tomllib.loads(Path(__file__).with_name("zh.toml").read_text("utf-8")))


def preferred(accept_language: str) -> Language:
    best, best_weight = ENGLISH, 0.0
    for choice in accept_language.lower().replace(" ", "").split(","):
        tag, _, weight = choice.partition(";q=")
        language = {"en": ENGLISH, "zh": CHINESE}.get(tag.partition("-")[0])
        with suppress(ValueError):
            if language and float(weight or 1) > best_weight:
                best, best_weight = language, float(weight or 1)
    return best
