"""What things were called before, by their `formerly`. Nothing that is stored is renamed."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class FormerNames:
    """Each gives the present name for a former one."""

    sources: Mapping[str, str] = field(default_factory=dict)
    devices: Mapping[str, str] = field(default_factory=dict)
    cycles: Mapping[str, str] = field(default_factory=dict)

    def source(self, name: str) -> str:
        return self.sources.get(name, name)

    def device(self, name: str) -> str:
        return self.devices.get(name, name)

    def cycle(self, name: str) -> str:
        return self.cycles.get(name, name)

    def channel(self, name: str) -> str:
        device, dot, own_name = name.partition(".")
        return self.device(device) + dot + own_name

    def of_cycle(self, name: str) -> list[str]:
        return _all_names(name, self.cycles)

    def of_device(self, name: str) -> list[str]:
        return _all_names(name, self.devices)


def _all_names(name: str, present_names: Mapping[str, str]) -> list[str]:
    return [name, *(former for former, present in present_names.items() if present == name)]
