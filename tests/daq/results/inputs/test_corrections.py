"""A correction to an analyser reaches every balance from its one place."""

from dataclasses import replace

from pytest import approx

from tests.support.commands import column, succeed, table
from tests.support.steady_chamber import G_PER_H, load


def test_it_reaches_rates_and_recoveries(tmp_path, monkeypatch):
    def gain(_signals, channel, readings):
        return replace(readings, value=readings.value * (1.1 if "CH4" in channel else 1))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("daq.results.inputs.corrections.CORRECTIONS", [gain])
    load(tmp_path)
    times = ("--from", "2026-03-15T01:00", "--to", "2026-03-15T02:00")
    succeed("recovery", "add", "c1", *times, "--released", f"{G_PER_H} g")
    rates = column(table("results", "--per", "day", "--gas", "CH4"), "g_per_h")
    assert rates == approx([1.1 * G_PER_H] * 2, rel=1e-3)
    assert column(table("recovery", "list"), "recovery_percent") == approx([110], rel=1e-3)
