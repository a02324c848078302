"""Each failure of a probe gets its own cause and mend."""

import asyncio
import re

import pytest

from daq.acquire.probe import Probe
from simulators.serving import Faults, serve_pty
from tests.support import contact as make
from tests.support.benches import Script
from tests.support.commands import barndaq, succeed
from tests.support.contact import ALICAT, METER, MONITOR, Cable, HastyClock
from tests.support.machine import needs_pty
from tests.support.site_files import make_site, write_site
from tests.support.times import new_clock

SAMPLER, LOGGER = 'driver = "innova1309"\n', 'driver = "cr1000"\n'
LICOR = 'driver = "licor"\nmodel = "li850"\n'
BRONKHORST = 'driver = "bronkhorst"\nunit = "ln/min"\nreference = "0 degC"\ngas = "CH4"\n'
NEIGHBOUR = f'[devices.other]\nport = "COM9"\n{METER}unit_id = 2\n'
INNOVA_LINE = 9600, 7, "even"


class Balance:
    def attach(self, send):
        return lambda data: send(b"ES unknown command\r\n") if b"\n" in data else None


# The device's table; what is really there, and at which settings; the cause; some of the advice.
FAILURES = [
    (MONITOR, lambda: None, [9600], "silence", "null-modem"),
    (MONITOR, make.monitor, [2400, 7, "even"], "wrong serial settings", "Set baud = 2400."),
    (MONITOR, make.monitor, [9600, 7, "odd"], "wrong serial settings", 'Set parity = "odd".'),
    (f'{ALICAT}handshake = "rtscts"\n', make.alicat, [19_200], "wrong serial settings", '"none"'),
    (LICOR, make.licor, [1200], "garbage", "off the instrument's panel"),
    (MONITOR, lambda: make.monitor(b"\r"), INNOVA_LINE, "wrong terminator", 'terminator = "CR"'),
    (MONITOR, make.alicat, [19_200], "another make", "What answers is an Alicat."),
    (ALICAT, make.logger, [38_400], "another make", "a Campbell logger"),
    (ALICAT, Balance, [19_200], "another make", "ES unknown command"),
    (
        BRONKHORST,
        lambda: make.bus({1: make.modbus_alicat()}),
        [19_200, 8, "even"],
        "another make",
        "an Alicat on Modbus",
    ),
    (SAMPLER, make.adapter, [115_200], "no 1309 behind the adapter", "Switch the 1309 on"),
    (SAMPLER, lambda: None, [115_200], "silence", "null-modem"),
    (SAMPLER, lambda: make.adapter(7), [115_200], "wrong address", "set address = 7."),
    (ALICAT, lambda: make.alicat("Q"), [19_200], "wrong address", 'set unit_id = "Q".'),
    (LOGGER, lambda: make.logger(address=12), [38_400], "wrong address", "set address = 12."),
    (
        METER + NEIGHBOUR,
        lambda: make.bus({2: make.meter(), 5: make.meter()}),
        [9600],
        "wrong address",
        "set unit_id = 5.",
    ),
    (
        METER + NEIGHBOUR,
        lambda: make.bus({2: make.meter()}),
        [9600],
        "only its neighbours answer",
        "its power",
    ),
    (METER, lambda: make.bus({4: make.meter()}), [4800], "wrong address", "Also set baud = 4800."),
    (LICOR, make.licor, [9600], "another make", 'model = "li820"'),
    (
        f'{MONITOR}commands.sample = "O?"\n',
        make.monitor,
        INNOVA_LINE,
        "a command that it does not take",
        "send us",
    ),
]


async def probed(folder, table, clock, port="COM9"):
    site, said = make_site(folder, f'[devices.it]\nport = "{port}"\n{table}'), []
    await asyncio.sleep(70)
    assert not await Probe(site, clock, said.append, lambda _piece: None).examine("it"), said
    return "\n".join(said)


def cause_in(text):
    return re.search(r"Cause: ([^.]+)\.", text)[1]


@pytest.mark.parametrize(("table", "simulate", "framing", "cause", "advice"), FAILURES)
async def test_each_has_its_own(tmp_path, monkeypatch, table, simulate, framing, cause, advice):
    Cable(monkeypatch, simulate(), *framing)
    text = await probed(tmp_path, table, HastyClock())
    assert cause_in(text) == cause
    assert advice in text


@pytest.mark.parametrize("table", [MONITOR, SAMPLER, ALICAT, METER, LOGGER, LICOR])
async def test_a_loop_back_is_no_instrument(tmp_path, monkeypatch, table):
    Cable(monkeypatch, None, 9600, echoes=True)
    text = await probed(tmp_path, table, HastyClock())
    assert (cause_in(text), "loop-back" in text) == ("echo", True)


async def test_a_monitor_that_relays_nothing_is_not_blamed_on_its_cable(tmp_path, monkeypatch):
    Cable(monkeypatch, make.monitor(), *INNOVA_LINE)
    text = f'[devices.it]\n{SAMPLER}via = "gas"\n[devices.gas]\nport = "COM9"\n{MONITOR}'
    probe = Probe(make_site(tmp_path, text), HastyClock(), (said := []).append, lambda _piece: None)
    assert not await probe.examine("it")
    assert cause_in("\n".join(said)) == "only its host answers"


@needs_pty
@pytest.mark.parametrize(
    ("table", "simulate", "faults", "baud", "advice"),
    [
        (ALICAT, make.alicat, Faults(echo=True), 19_200, "Switch the echo off"),
        (LICOR, lambda: make.licor("li850"), Faults(), 19_200, "Set baud = 19200."),
    ],
)
async def test_on_a_pty(tmp_path, table, simulate, faults, baud, advice):
    async with serve_pty(simulate(), faults, baud) as address:
        assert advice in await probed(tmp_path, table, new_clock(), address)


async def test_it_goes_on_past_a_command_that_is_not_answered(tmp_path, monkeypatch):
    set_up = b"++savecfg 0\n++mode 1\n++auto 0\n++eos 2\n++eoi 1\n++eot_enable 0\n"
    sampler = Script(
        (set_up + b"++read_tmo_ms 3000\n++addr 15\nSTATUS?\n++read 10\n", None),
        (b"++addr 15\nWARNING?\n++read 10\n", None),
        (b"++addr 15\nERROR?\n++read 10\n", b"2\n"),
    )
    Cable(monkeypatch, sampler, 115_200)
    assert "Warnings: no reply on COM9.\n  Errors: 2 (ram)" in await probed(
        tmp_path, SAMPLER, HastyClock()
    )
    Cable(monkeypatch, make.monitor(lacks=("EX_S?", "O_SP")), *INNOVA_LINE)
    text = await probed(tmp_path, MONITOR, HastyClock())
    assert "Name of filter C: Carbon dioxide" in text


@pytest.mark.parametrize(
    ("table", "typed", "sent", "reply"),
    [
        (MONITOR, "EX_S?", r"'EX_S?\n'", r"'8\n'"),
        (MONITOR, r"SY\x3f\n", r"'SY?\n'", r"'No\n'"),
        (SAMPLER, "ERROR?", r"\nERROR?\n++read 10\n'", r"'128\n'"),
        (ALICAT, "AVE", r"'AVE\r'", "10v20"),
        (METER, r"\x01\x03\x00\x00\x00\x02", "01 03 00 00 00 02 c4 0b", "01 03 04"),
    ],
)
def test_a_typed_query_is_sent_and_its_reply_shown(tmp_path, table, typed, sent, reply):
    site = write_site(tmp_path, f'[devices.it]\nport = "COM9"\n{table}')
    shown = succeed("probe", "it", "--send", typed, "--simulate", "--site", site).out
    assert sent in re.search("Sent: .*", shown)[0]
    assert reply in re.search("Reply: .*", shown)[0]


@pytest.mark.parametrize(
    ("table", "typed", "refusal"),
    [
        (MONITOR, "D_M 1", "only a query"),
        (MONITOR, r"EX_S?\nD_M 1", "must be one command"),
        (MONITOR, "*CAL?", "could erase"),
        (MONITOR, r"EX\_S?", r"\_ means nothing"),
        (MONITOR, "", "is empty"),
        (SAMPLER, "O_S_V 3", "only a query"),
        (ALICAT, "A32000", "only a query"),
        (ALICAT, r"AVE\rAS5", "only a query"),
        (METER, r"\x01\x05\x00\x00\xff\x00", "only a query"),
        (LOGGER, "x", "no query can be typed"),
    ],
)
def test_what_may_be_no_query_is_never_sent(tmp_path, table, typed, refusal):
    site = write_site(tmp_path, f'[devices.it]\nport = "COM9"\n{table}')
    assert refusal in barndaq("probe", "it", "--send", typed, "--simulate", "--site", site).err
    assert not list(tmp_path.glob("probe-*"))
