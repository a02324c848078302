"""Ready-made site files."""

from importlib.resources import files
from pathlib import Path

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


def write_scenario(name: str, path: Path) -> None:
    text = scenario_text(name)
    if path.exists():
        raise UserError(f"{path} exists already; move it away, or name another file with --site")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
