"""A fan's flow, by the curve that it had at each time."""

from calc.balances.fans import fan_flow
from calc.quantities.accuracy import Accuracy
from calc.signals.signal import Signal, spliced
from daq.results.inputs.channels import ChannelSignals
from daq.results.sources.barn.method import FAN_CURVES
from daq.site import channels
from daq.site.barns import Barn, Fan


def flow_of_fan(barn: Barn, fan: Fan, signals: ChannelSignals) -> Signal:
    inputs = (
        signals.of_input(barn.pressure_across_fans, channels.STATIC_PRESSURE),
        signals.of_input(*barn.switch_of(fan)),
        signals.of_input(fan.speed, channels.SPEED),
        Accuracy(FAN_CURVES, fan.accuracy),
    )
    flows = [fan_flow(curve, *inputs, fan.turning) for curve in fan.curves.values]
    return spliced(flows, fan.curves.changes_s(signals.zone))
