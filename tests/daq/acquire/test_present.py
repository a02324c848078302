"""The newest values, which alarms and the release of gas go by."""

import math

from daq.acquire.present import Present
from daq.site.channels import TEMPERATURE
from daq.store.records import Readings
from drivers.clock import Clock
from drivers.readings import Batch, Channel, Sample
from tests.support.site_files import make_site

LOGGER = '[devices.logger]\ndriver = "cr1000"\nport = "COM3"\ntables = ["Min1"]\n'


async def test_an_edited_range_holds_at_once(tmp_path):
    clock = Clock()
    present = Present(make_site(tmp_path, LOGGER + "channels.T.range = [0, 40]\n"), clock)
    present.note(Readings("logger", Batch([Sample(Channel("T", "degC"), clock.now_s(), 35.0)])))
    assert present.si("logger.T", TEMPERATURE) == 308.15
    present.adopt(make_site(tmp_path, LOGGER + "channels.T.range = [0, 30]\n"))
    assert math.isnan(present.si("logger.T", TEMPERATURE))
