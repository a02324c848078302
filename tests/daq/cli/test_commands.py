import json

import pytest

from tests.support.commands import barndaq, succeed, table
from tests.support.site_files import write_site

FILE_DEVICE = """
[devices.old]
driver = "file"
time = "time"
channels."温度" = { column = "T", unit = "degC" }
"""
DATA = "time,T,RH\n2026-03-14 08:00,20.5,60\n2026-03-14 08:10,,61\n"


@pytest.fixture(autouse=True)
def _in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(DATA)


@pytest.mark.parametrize("scenario", ["barn", "pit", "chambers", "recovery"])
def test_init_writes_a_site_that_checks_and_probes(tmp_path, scenario):
    succeed("init", scenario)
    assert "is valid" in succeed("check").out
    assert "exists already" in barndaq("init", scenario).err
    assert "Filter W (H2O)" in succeed("probe", "--simulate").out
    (transcript,) = tmp_path.glob("probe-*.txt")
    assert "sent     'EX_S?\\n'" in transcript.read_text()
    assert not list(tmp_path.glob("*.db"))


def test_a_probe_reports_every_failure_under_its_devices_name(tmp_path):
    device = '[devices.{0}]\ndriver = "cr1000"\nport = "{1}"\n'
    write_site(tmp_path, "".join(device.format(n, (tmp_path / n).as_posix()) for n in ("a", "b")))
    outcome = barndaq("probe")
    assert (outcome.code, outcome.out.count("Failed: cannot open")) == (1, 2)
    assert "failed for a, b" in outcome.err


def test_import_then_export_and_repeating_it_changes_nothing(tmp_path):
    write_site(tmp_path, FILE_DEVICE)
    assert "2 new samples" in succeed("import", "old", "a.csv").out
    events = succeed("export", "events").out
    assert "0 new samples" in succeed("import", "old", "a.csv").out
    assert succeed("export", "events").out == events
    assert succeed("export").out == (
        "time,channel,value,unit,flags\n"
        "2026-03-14T08:00:00+00:00,old.温度,20.5,degC,\n"
        "2026-03-14T08:10:00+00:00,old.温度,,degC,missing\n"
    )
    assert len(table("export", "--channel", "old", "--from", "2026-03-14T08:05")) == 1
    (status,) = json.loads(succeed("status", "--format", "json").out)
    assert (status["state"], status["time"]) == ("file", "2026-03-14T08:10:00+00:00")


def test_one_bad_file_among_good_ones_changes_nothing(tmp_path):
    write_site(tmp_path, FILE_DEVICE)
    (tmp_path / "b.csv").write_text("time,Temp\n2026-03-14 09:00,1\n")
    outcome = barndaq("import", "old", "a.csv", "b.csv")
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (1, "", 0)
    assert 'b.csv: there is no column "T"' in outcome.err
    assert not (tmp_path / "barndaq.db").exists()


@pytest.mark.parametrize(
    ("old", "new", "first"),
    [
        (
            'time = "time"',
            'time = "time"\ntimezone = "+08:00"',
            "T00:00:00+00:00,old.温度,20.5,degC",
        ),
        ("degC", "degF", "T08:00:00+00:00,old.温度,20.5,degF"),
        ('"T"', '"RH"', "T08:00:00+00:00,old.温度,60.0,degC"),
    ],
)
def test_a_file_read_with_mended_settings_is_never_stored_twice(tmp_path, old, new, first):
    write_site(tmp_path, FILE_DEVICE)
    succeed("import", "old", "a.csv")
    write_site(tmp_path, FILE_DEVICE.replace(old, new))
    assert "add --replace" in barndaq("import", "old", "a.csv").err
    succeed("import", "old", "a.csv", "--replace")
    _, *rows = succeed("export").out.splitlines()
    assert (len(rows), rows[0]) == (2, f"2026-03-14{first},")


def test_a_channel_can_be_added_to_files_already_imported(tmp_path):
    write_site(tmp_path, FILE_DEVICE)
    succeed("import", "old", "a.csv")
    write_site(tmp_path, FILE_DEVICE + 'channels.RH = { unit = "%" }')
    assert "2 new samples" in succeed("import", "old", "a.csv").out


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write_site(tmp_path, FILE_DEVICE.replace("degC", "=1+1"))
    succeed("import", "old", "a.csv")
    assert table("export")[0]["unit"] == "'=1+1"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["check", "--site", "none.toml"], "there is no none.toml"),
        (["results"], "nothing is stored"),
        (["status"], "nothing is stored"),
        (["probe"], "has no device with a port"),
        (["import", "odl", "a.csv"], 'did you mean "old"'),
        (["import", "old", "none.csv"], "none.csv: No such file"),
        (["demo", "pig"], 'did you mean "pit"'),
    ],
)
def test_a_failure_is_one_message_and_leaves_no_file(tmp_path, arguments, cause):
    write_site(tmp_path, FILE_DEVICE)
    outcome = barndaq(*arguments)
    assert (outcome.code, outcome.out) == (1, "")
    assert cause in outcome.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "site.toml"]


def test_a_mended_cell_is_a_clash_until_it_is_replaced(tmp_path):
    write_site(tmp_path, FILE_DEVICE)
    succeed("import", "old", "a.csv")
    (tmp_path / "a.csv").write_text(DATA.replace("20.5", "2.5"))
    assert "2 samples there differ" in succeed("import", "old", "a.csv").err
    succeed("import", "old", "a.csv", "--replace")
    assert [(row["value"], row["flags"]) for row in table("export")] == [
        ("2.5", ""),
        ("", "missing"),
    ]


def test_check_warns_of_a_unit_changed_after_importing(tmp_path):
    write_site(tmp_path, FILE_DEVICE)
    succeed("import", "old", "a.csv")
    write_site(tmp_path, FILE_DEVICE.replace("degC", "degF"))
    assert 'is stored in "degC"' in succeed("check").out
