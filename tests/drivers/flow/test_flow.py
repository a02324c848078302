"""The literal lines have the forms recorded from Alicats; the frames follow the manuals."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from pydantic import ValidationError
from pytest import approx

from drivers.errors import BadReplyError, RefusedError
from drivers.flow.alicat_protocol import Column, parse_columns, parse_frame
from drivers.flow.bronkhorst import BronkhorstSettings
from drivers.readings import EventKind, Flag
from simulators.alicat import Alicat, alicat_on_modbus
from simulators.bronkhorst import Bronkhorst
from simulators.mass_flow import MassFlow
from simulators.modbus import ModbusLine, ModbusUnit
from simulators.propar import ProparNode
from tests.support.benches import Script, bench, polled
from tests.support.times import new_clock

h = bytes.fromhex
ALICAT = {"unit": "SCCM", "reference": "25 degC", "gas": "CH4", "full_scale": 500}
BRONKHORST = ALICAT | {"unit": "mln/min", "reference": "0 degC"}
NEW_LISTING = b"""A D00 ID_ NAME______________________ TYPE_______ WIDTH NOTES___________________\r\
A D02 002 Abs Press                  s decimal     7/2 010 02 PSIA\r\
A D03 003 Flow Temp                  s decimal     7/2 002 02 `C\r\
A D04 004 Volu Flow                  s decimal     7/2 012 02 CCM\r\
A D05 005 Mass Flow                  s decimal     7/2 012 02 SCCM\r\
A D06 037 Mass Flow Setpt            s decimal     7/2 012 02 SCCM\r\
A D07 703 Gas                        string          6\r\
A D14 702 *Status                    string          3 MOV\r"""
OLD_LISTING = b"""A  D00 NAME_______ TYPE_____ MinVal_  MaxVal_  UNITS__\r\
A  D05 Mass        signed    +0000.0  +0500.0     SCCM\r\
A  D06 SetPoint    signed    +0000.0  +0500.0     SCCM\r"""
COLUMNS = parse_columns(NEW_LISTING)
FRAME = b"A +014.62 +021.89 +000.00 +000.00 +000.00    CH4"


def test_both_layouts_of_the_column_list():
    assert [(column.channel, column.unit) for column in COLUMNS] == [
        ("pressure", "PSIA"),
        ("temperature", "°C"),
        ("volumetric", "CCM"),
        ("flow", "SCCM"),
        ("setpoint", "SCCM"),
    ]
    assert parse_columns(OLD_LISTING) == [Column("flow", "SCCM"), Column("setpoint", "SCCM")]


def test_a_frame_with_padding_and_an_unsigned_setpoint():
    frame = parse_frame(b"\0A +014.52 +021.50 +0000.1 -0000.2 0116.3 \x08  N2", "A", COLUMNS, "n2")
    assert list(frame.values.values()) == [14.52, 21.5, 0.1, -0.2, 116.3]
    assert not any(frame.flags.values())


@pytest.mark.parametrize(
    ("tail", "channel", "flag"),
    [
        (b"CH4 MOV LCK", "flow", Flag.OVER_RANGE),
        (b"CH4 TOV", "temperature", Flag.OVER_RANGE),
        (b"CH4 HLD", "setpoint", Flag.NOT_CONTROLLING),
        (b"CH4 HLD OVR", "flow", 0),
        (b"CH4 OPL", "flow", Flag.PRESSURE_LIMIT),
        (b"CH4 ADC", "pressure", Flag.DEVICE_ERROR),
        (b"CH4 GTA", "flow", Flag.DEVICE_WARNING),
        (b"N2", "flow", Flag.WRONG_GAS),
    ],
)
def test_status_codes_become_flags(tail, channel, flag):
    assert parse_frame(FRAME.replace(b"CH4", tail), "A", COLUMNS, "CH4").flags[channel] == flag


@pytest.mark.parametrize(
    "line",
    [FRAME.replace(b"A", b"B"), FRAME[:-16] + b" CH4", FRAME[:-3] + b"1 CH4", FRAME + b"\xff"],
)
def test_another_units_or_a_misshapen_frame_is_no_reading(line):
    with pytest.raises(BadReplyError):
        parse_frame(line, "A", COLUMNS, "CH4")


async def test_an_alicats_setpoint_goes_at_full_precision_byte_for_byte():
    script = Script(
        (b"A\r", FRAME + b"\r"),
        (b"AVE\r", b"A   10v20.0-R24 Jan  9 2025,15:04:07\r"),
        *2 * [(b"A??M*\r", b"A M04 Model Number MC-500SCCM-D\rA M05 Serial Number 254811\r")],
        (b"A??D*\r", NEW_LISTING),
        (b"ADCFRT S\r", b"\r?\r"),
        (b"AS0.376\r", FRAME + b"\r"),
        (b"ALS\r", b"A +000.10 +000.38 12 SCCM\r"),
        (b"AHC\r", FRAME + b" HLD\r"),
        (b"AS0\r", FRAME + b" HLD\r"),
        (b"A\r", FRAME + b" HLD\r"),
    )
    async with bench(script) as rig:
        alicat = rig.build("alicat", **ALICAT)
        assert await alicat.connect() == "Alicat A, firmware 10v20.0-R24"
        assert alicat.serial_number == "254811"
        await alicat.set_flow(0.376)
        await alicat.shut()
    script.assert_played()


async def test_the_oldest_firmware_gets_its_prefix_on_writes():
    frame = b"A +0001.0 0001.0 CH4\r"
    script = Script(
        (b"A\r", frame),
        *3 * [(b"AVE\r", b"")],
        (b"A??D*\r", OLD_LISTING),
        (b"A$$S1\r", frame),
        (b"A\r", frame),
    )
    async with bench(script) as rig:
        alicat = rig.build("alicat", **ALICAT)
        await alicat.connect()
        await alicat.set_flow(1)
    script.assert_played()


async def test_modbus_frames_byte_for_byte():
    script = Script(
        (h("01 10 03 F1 00 02 04 3F A0 00 00 25 E1"), h("01 10 03 F1 00 02 10 7F")),
        (h("01 03 04 BA 00 02 E4 DE"), h("01 03 04 3F A0 00 00 F6 05")),
        (h("01 05 02 00 00 07 8D B0"), h("01 05 02 00 00 07 8D B0")),
        (h("01 01 00 00 00 01 FD CA"), h("01 01 01 01 90 48")),
    )
    async with bench(script) as rig:
        await rig.build("alicat_modbus", **ALICAT, framing="rtu").set_flow(1.25)
        assert await rig.build("modbus_shutoff", coil=0, timed=True, framing="rtu").open(0.7)
    script.assert_played()


@asynccontextmanager
async def controller(driver, settings=None, **manner):
    clock, unit = new_clock(), ModbusUnit()
    model = MassFlow("CH4", 500, 1e-3 / 60, clock.now_s)
    simulator = instrument = Alicat(model, **manner) if driver == "alicat" else None
    if driver.startswith("bronkhorst"):
        simulator = Bronkhorst(model, unit, **manner)
        instrument = ProparNode(unit) if driver == "bronkhorst_propar" else None
    elif driver == "alicat_modbus":
        alicat_on_modbus(model, unit)
    async with bench(instrument or ModbusLine({1: unit}, is_rtu=False), clock) as rig:
        usual = BRONKHORST if driver.startswith("bronkhorst") else ALICAT
        device = rig.build(driver, **usual | (settings or {}))
        await device.connect()
        rig.simulator = simulator
        yield device, model, rig


async def flow_sample(device):
    return next(sample for sample in await polled(device) if sample.channel.name == "flow")


every_controller = pytest.mark.parametrize(
    "driver", ["alicat", "alicat_modbus", "bronkhorst", "bronkhorst_propar"]
)


@every_controller
async def test_it_delivers_what_is_set_and_shuts_and_can_be_opened_again(driver):
    async with controller(driver) as (device, model, _):
        for _ in range(2):
            await device.prepare()
            await device.set_flow(123.456)
            assert model.flow == approx(123.456)
            assert (await flow_sample(device)).value == approx(123.456, abs=0.005)
            await device.shut()
            assert model.flow == 0
        with pytest.raises(RefusedError, match="outside its range"):
            await device.set_flow(501)


@pytest.mark.parametrize("driver", ["alicat", "alicat_modbus"])
async def test_an_alicat_on_its_analogue_input_is_refused_and_still_shuts(driver):
    async with controller(driver) as (device, model, _):
        model.follows_analogue = 200
        with pytest.raises(RefusedError, match="setpoint source"):
            await device.prepare()
        await device.shut()
        assert model.flow == 0


@pytest.mark.parametrize("firmware", [(10, 20), (7, 9)])
async def test_a_ramp_is_given_time_and_old_firmware_is_never_locked(firmware):
    async with controller("alicat", firmware=firmware) as (device, model, rig):
        model.ramp_per_s = 20
        await device.prepare()
        await device.set_flow(100)
        await device.shut()
        assert (model.flow, rig.simulator.codes) == (0, [])


@pytest.mark.parametrize("driver", ["alicat", "alicat_modbus"])
async def test_an_alicat_set_for_another_gas_is_flagged_and_then_put_right(driver):
    async with controller(driver) as (device, model, _):
        model.gas = "N2"
        assert (await flow_sample(device)).flags == Flag.WRONG_GAS
        await device.prepare()
        assert model.gas == "CH4"


@pytest.mark.parametrize(
    ("driver", "settings", "manner", "cause"),
    [
        ("alicat", {"reference": "0 degC"}, {}, r"its reference is \+25.00"),
        ("alicat", {}, {"unit": "SLPM"}, 'its flow is in "SLPM"'),
        ("alicat", {}, {"controlled_variable": 34}, "does not control mass flow"),
        ("bronkhorst", {"gas": "CO2"}, {}, 'calibrated for "CH4"'),
        ("bronkhorst", {}, {"label": "mls/min"}, 'its flow is in "mls/min"'),
    ],
)
async def test_a_controller_that_is_not_as_the_site_file_says_is_refused(
    driver, settings, manner, cause
):
    async with controller(driver, settings, **manner) as (device, _, _):
        with pytest.raises(RefusedError, match=cause):
            await device.prepare()


def test_sccm_is_at_0_degrees_on_a_bronkhorst():
    with pytest.raises(ValidationError, match="sccm refers to 0 degC"):
        BronkhorstSettings(driver="bronkhorst", **ALICAT | {"unit": "sccm"})


async def test_a_bronkhorsts_alarms_and_mode_become_flags():
    async with controller("bronkhorst") as (device, model, rig):
        rig.simulator.alarms, model.metered = 0b1000_0010, lambda: 900
        flags = [sample.flags for sample in await polled(device)]
    assert flags == [
        Flag.DEVICE_ERROR | Flag.DEVICE_WARNING | Flag.OVER_RANGE,
        Flag.NOT_CONTROLLING,
    ]
    assert rig.events == [
        (EventKind.DEVICE_STATUS, "status: warning, hardware fault, control mode 1", b"")
    ]


@pytest.mark.parametrize(
    ("driver", "manner", "can_stop"),
    [
        ("alicat", {}, True),
        ("alicat", {"has_totalizer": False}, False),
        ("alicat", {"firmware": (8, 28)}, False),
        ("alicat_modbus", {}, False),
        ("bronkhorst", {}, True),
        ("bronkhorst", {"has_counter": False}, False),
        ("bronkhorst_propar", {}, True),
        ("bronkhorst_propar", {"has_counter": False}, False),
    ],
)
async def test_a_volume_limit_stops_the_gas_with_nobody_talking(driver, manner, can_stop):
    async with controller(driver, **manner) as (device, model, _):
        for round_ in (1, 2):
            await device.prepare()
            assert await device.limit_volume(2.5) is can_stop
            await device.set_flow(100)
            await asyncio.sleep(3600)
            assert model.delivered_l == approx(round_ * (2.5 if can_stop else 6), rel=1e-3)
