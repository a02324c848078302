"""English or Chinese, as the browser prefers."""

from contextlib import suppress
from pathlib import Path

from daq.report.language import ENGLISH, Language, catalogue_in

CHINESE = Language("zh-Hans", catalogue_in(Path(__file__).with_name("zh.toml")))


def preferred(accept_language: str) -> Language:
    best, best_weight = ENGLISH, 0.0
    for choice in accept_language.lower().replace(" ", "").split(","):
        tag, _, weight = choice.partition(";q=")
        language = {"en": ENGLISH, "zh": CHINESE}.get(tag.partition("-")[0])
        with suppress(ValueError):
            if language and float(weight or 1) > best_weight:
                best, best_weight = language, float(weight or 1)
    return best
