"""Sensors that publish to a broker."""

from daq.rehearsal.instruments.rack import Rack
from drivers.mqtt.sensors import SensorSettings
from simulators.broker import Broker


def sensors(name: str, settings: SensorSettings, rack: Rack) -> Broker:
    if not (on_port := rack.ports[str(settings.port)]):
        on_port.append(Broker())
    broker = on_port[0]
    assert isinstance(broker, Broker)
    for own_name, channel in settings.channels.items():
        broker.sensors[channel.topic][channel.field] = rack.sensor(f"{name}.{own_name}")
    return broker
