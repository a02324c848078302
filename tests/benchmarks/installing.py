"""Installs barndaq from a wheel and from a git URL, and runs each demo: `make installs`.

It tries the last commit, outside the checkout.
"""

import os
import re
import subprocess
import sys
import tempfile
import urllib.request
from functools import partial
from pathlib import Path

from tests.support.machine import ROOT

SCENARIOS = sorted(path.stem for path in (ROOT / "daq/rehearsal/scenarios").glob("*.toml"))
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def try_out(requirement, folder):
    run = partial(subprocess.run, cwd=folder, env=ENVIRONMENT, check=True, stdout=subprocess.PIPE)
    run([sys.executable, "-m", "venv", "venv"])
    run([folder / "venv/bin/pip", "install", "--quiet", requirement])
    barndaq = folder / "venv/bin/barndaq"
    for scenario in SCENARIOS:
        run([barndaq, "demo", scenario, "--hours", "2"])
        run([barndaq, "report", "--output", "a.html", "--site", f"demo-{scenario}/site.toml"])
        yield f"demo {scenario} runs"
    command = [barndaq, "demo", "recovery", "--port", "0", "--dir", "live"]
    with subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stdout=subprocess.PIPE) as demo:
        try:
            url = next(m[0] for line in demo.stdout if (m := re.search(rb"http://[\d.:]+", line)))
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            for path in ("/", "/round", "/static/page.js", "/plotly.min.js"):
                opener.open(url.decode() + path, timeout=120).close()
            yield "its page is served"
        finally:
            demo.terminate()
            demo.communicate()


def main():
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    url = f"git+{ROOT.as_uri()}@{commit}"
    with tempfile.TemporaryDirectory() as parent:
        build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", url]
        subprocess.run(build, cwd=parent, check=True)
        for way, requirement in (("wheel", *Path(parent).glob("*.whl")), ("git", url)):
            for line in try_out(requirement, Path(tempfile.mkdtemp(dir=parent))):
                print(f"{way}: {line}", flush=True)  # noqa: T201


if __name__ == "__main__":
    main()
