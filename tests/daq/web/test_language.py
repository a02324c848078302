"""The Chinese catalogue has all that the page says, and nothing that is no longer said."""

import ast
import re

import pytest

from calc.quantities.notes import Note
from daq.release.procedure import Phase
from daq.report.language import sentences
from daq.report.markup import environment
from daq.results.sources.chamber.recovery import Verdict
from daq.site.alerts import RULE_TITLES
from daq.site.enclosure import Correction
from daq.store.journal import What
from daq.web.language import CHINESE, ENGLISH, preferred
from tests.support.machine import ROOT


def in_templates():
    texts = (path.read_text("utf-8") for path in ROOT.glob("daq/web/templates/*.html"))
    return {found[1] for text in texts for found in re.findall(r"""\b_\((["'])(.*?)\1\)""", text)}


def names():
    flags = environment("daq.web").filters["flags"](~Note(0))
    return {*flags, *Verdict, *Phase, *What, *Correction, *RULE_TITLES.values()}


def in_source():
    """Every string, with {} for each field of an f-string."""
    of_drivers = ROOT / "drivers/port.py", ROOT / "drivers/files/delimited.py"
    for path in [*ROOT.glob("daq/**/*.py"), *ROOT.glob("calc/**/*.py"), *of_drivers]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.JoinedStr):
                parts = (v.value if isinstance(v, ast.Constant) else "{}" for v in node.values)
                yield from ((whole := "".join(parts)), *sentences(whole))
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield from (
                    node.value,
                    node.value.replace("_", " "),
                    *sentences(node.value.strip()),
                )


def test_nothing_on_the_page_lacks_its_chinese():
    assert (in_templates() | names()) - CHINESE.catalogue.keys() == set()


def test_each_entry_is_still_said_and_keeps_its_fields():
    composed = {"{} noise", "milk fat", "milk protein", "milk lactose", "CH4 per milk"}
    assert CHINESE.catalogue.keys() <= {*in_templates(), *names(), *in_source(), *composed}
    for english, chinese in CHINESE.catalogue.items():
        assert sorted(map(int, re.findall(r"{(\d)}", chinese))) == [*range(english.count("{}"))]


def test_a_message_keeps_its_names():
    assert (
        CHINESE.say("{0} is in door, by trial 7") == "根据试验 7\N{FULLWIDTH COMMA}{0} 在 door 中"
    )
    assert CHINESE.say("something unforeseen") == "something unforeseen"


@pytest.mark.parametrize(
    ("header", "language"),
    [
        ("zh-CN,zh;q=0.9,en;q=0.8", CHINESE),
        ("fr, en;q=0.3, zh-TW;q=0.5", CHINESE),
        ("en-GB,zh;q=0.9", ENGLISH),
        ("zh;q=0", ENGLISH),
        ("zh;q=x", ENGLISH),
        ("", ENGLISH),
    ],
)
def test_the_browser_chooses(header, language):
    assert preferred(header) is language
