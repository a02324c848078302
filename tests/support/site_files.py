"""Writing site files."""

from daq.rehearsal.scenarios import scenario_text
from daq.site.load import load_site

SITE_HEAD = '[site]\nname = "test"\ntimezone = "UTC"\n'


def site_head(database=None, name="test"):
    return SITE_HEAD.replace("test", name) + f'database = "{database}"\n' * bool(database)


def write_site(folder, text, head=SITE_HEAD):
    path = folder / "site.toml"
    path.write_text(head + text, encoding="utf-8")
    return path


def make_site(folder, text, head=SITE_HEAD):
    return load_site(write_site(folder, text, head))


def simulated_site(folder, scenario, more=""):
    text = scenario_text(scenario).replace("[site]\n", "[site]\nsimulated = true\n")
    return write_site(folder, text + more, head="")
