"""Ready-made site files."""

from importlib.resources import files

from daq.errors import UserError
from drivers.settings import suggest


def scenario_text(name: str) -> str:
    found = {
        file.name.removesuffix(".toml"): file
        for file in files(__name__).iterdir()
        if file.name.endswith(".toml")
    }
    if name not in found:
        raise UserError(f'there is no scenario "{name}"; {suggest(name, sorted(found))}')
    return found[name].read_text(encoding="utf-8")
