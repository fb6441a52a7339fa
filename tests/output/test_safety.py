"""No fault, signal or second run may cost results."""

import json
import signal
import sys
import threading
from pathlib import Path

import pytest
from faults import KILL, KILLED, posix, signal_at, windows

import pinchfig

OLD = "metric: rate\nx: gamma_t_db\nengines: [exact]\n"
OLD += "parameters: {gamma_t_db: 0.5:0.5:150, M: [1, 2]}\n"
NEW = OLD.replace("[1, 2]", "[3, 4, 5]")
RUN = ("run", "sweep.yaml", "--no-figures")


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("pinchfig.operating_system._PATIENCE", 0.2)


@pytest.fixture
def old(cli, config, files):
    """The files of an earlier run, after which the config has changed."""
    config(OLD)
    cli(*RUN)
    config(NEW)
    return files("results/sweep")


@pytest.fixture
def new(cli, old, files):
    cli(*RUN, "--out", "expected")
    return files("expected/sweep")


def ended(process):
    error = process.communicate(timeout=60)[1]
    assert b"Traceback" not in error
    return process.returncode


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (KILL, KILLED)])
@pytest.mark.commands
def test_stopped_while_writing(spawn, cli, files, old, new, tmp_path, number, status):
    assert ended(spawn(*RUN, prelude=signal_at("open", 4, number))) == status
    assert files("results/sweep") == old
    assert cli(*RUN).status == 0
    assert files("results/sweep") == new
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["sweep"]


@pytest.mark.simulations
def test_ctrl_c_waits_until_all_files_are_replaced(spawn, files, new):
    assert ended(spawn(*RUN, prelude=signal_at("os.rename", 3, signal.SIGINT))) == 130
    assert files("results/sweep") == new


@pytest.mark.parametrize("count", [2, 4, 6])
@pytest.mark.processes(quick=1)
def test_a_folder_that_a_kill_has_mixed_is_refused_and_the_next_run_is_clean(
    spawn, cli, config, files, old, count
):
    assert ended(spawn(*RUN, prelude=signal_at("os.rename", count, KILL))) == KILLED
    with pytest.raises(pinchfig.ConfigError, match="may be mixed"):
        pinchfig.load("results/sweep")
    config(OLD)
    assert "may be mixed" in cli("plot", "sweep.yaml").err
    assert cli(*RUN).status == 0
    assert files("results/sweep") == old


@pytest.mark.processes
@posix
def test_ctrl_c_while_simulating(spawn, files, old):
    process = spawn(*RUN, "--engine=monte_carlo", "--samples=1e11", "--out=results")
    assert b"monte_carlo 0%" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    assert ended(process) == 130
    assert files("results/sweep") == old


@posix
def test_a_full_disk(spawn, files, old):
    process = spawn(*RUN, prelude="import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (9000, 9000))")
    assert b"data.csv" in process.communicate()[1]
    assert process.returncode == 2
    assert files("results/sweep") == old


def test_a_file_that_cannot_be_removed_changes_no_other(cli, files, old, monkeypatch):
    move = Path.replace

    def refuse_one(source, target):
        if source.name == "rate_M2_exact.dat":
            raise PermissionError(13, "Permission denied", str(target))
        return move(source, target)

    monkeypatch.setattr(Path, "replace", refuse_one)
    assert cli(*RUN).status == 2
    assert files("results/sweep") == old


@pytest.mark.processes
def test_runs_into_one_folder_take_turns(spawn, cli, files, new):
    other = *RUN, "--set=M=1,2", "--out=results"
    dawdle = "import sys, time; sys.addaudithook(lambda e, _: e == 'os.rename' and time.sleep(0.1))"
    runs = [spawn(*each, prelude=dawdle) for each in (RUN, other)]
    assert [ended(process) for process in runs] == [0, 0]
    left = files("results/sweep")
    assert cli(*other).status == 0
    assert left in (files("results/sweep"), new)


def test_only_the_last_runs_own_files_are_removed(cli, files, new, tmp_path):
    folder, outside = tmp_path / "results/sweep", tmp_path / "results/precious"
    outside.write_text("keep")
    (folder / "notes.txt").write_text("keep")
    (folder / "link").symlink_to(outside)
    listed = json.loads((folder / "run.json").read_text())["files"]
    listed += ["../precious", str(outside), "link", "..", ".", "", 7, None, ["x"]]
    (folder / "run.json").write_text(json.dumps({"files": listed}))
    assert cli(*RUN).status == 0
    assert files("results/sweep") == new | {"notes.txt": b"keep"}
    assert outside.read_text() == "keep"


@pytest.mark.parametrize("manifest", ["", "[]", '{"files": 3}', "[" * 100_000], ids=range(4))
def test_a_damaged_manifest_removes_nothing(cli, files, old, new, tmp_path, manifest):
    (tmp_path / "results/sweep/run.json").write_text(manifest)
    assert cli(*RUN).status == 2
    assert files("results/sweep") == old | {"run.json": manifest.encode()}


def test_a_file_in_the_way_is_reported(cli, config):
    outcome = cli("run", config(OLD), "--out", config("", "taken"))
    assert (outcome.status, "taken: it is a file" in outcome.err) == (2, True)


@pytest.mark.processes
def test_a_pdf_that_is_open_is_refused_before_computing(cli, config, files, monkeypatch, tmp_path):
    cli("run", config(OLD))
    old, move = files("results/sweep"), Path.replace
    cli("run", config(NEW), "--out", "expected")

    def refuse_pdf(source, target):
        if source.name == "sweep.pdf":
            raise PermissionError(13, "Access is denied", str(source))
        return move(source, target)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "replace", refuse_pdf)
        patched.setattr("pinchfig.cli.run.compute", None)
        for command in ("run", "run"):
            outcome = cli(command, "sweep.yaml")
            assert outcome.status == 2
            assert "sweep.pdf: it cannot be replaced (Access is denied); close it" in outcome.err
            assert files("results/sweep") == old
    assert cli("run", "sweep.yaml").status == 0
    assert files("results/sweep") == files("expected/sweep")
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["sweep"]


def nudge(path, row, column, factor, separator=" "):
    rows = [line.split(separator) for line in path.read_text().splitlines()]
    rows[row][column] = f"{float(rows[row][column]) * factor:.12g}"
    path.write_bytes("".join(separator.join(row) + "\n" for row in rows).encode())


@pytest.mark.commands
def test_rounding_changes_no_file_and_a_real_change_is_told(cli, config, files):
    config(OLD)
    assert "stored" not in cli("run", "sweep.yaml").out
    assert "The 2 stored tables are unchanged.\n" in cli("run", "sweep.yaml").out
    table, first = Path("results/sweep/rate_M2_exact.dat"), files("results/sweep")
    nudge(table, 7, 1, 1 + 2e-11)
    nudge(table.with_name("data.csv"), 9, 17, 1 + 2e-11, ",")
    elsewhere = files("results/sweep")
    assert "only rounding differs: rate_M2_exact.dat" in cli("run", "sweep.yaml").out
    assert files("results/sweep") == elsewhere != first
    nudge(table, 7, 1, 1 + 1e-7)
    nudge(table.with_name("data.csv"), 9, 17, 1 + 1e-7, ",")
    assert "differ from the stored ones: changed rate_M2_exact.dat." in cli("run", "sweep.yaml").out
    assert files("results/sweep") == first


def test_a_run_says_whose_results_it_replaced(cli, config):
    config(OLD.replace("300", "2"))
    assert "Replaced" not in cli(*RUN, "--set=D_x=30").out + cli(*RUN, "--set=D_x=30").out
    assert "sweep-custom of a run with D_x=30;" in cli(*RUN, "--set=D_x=20").out


def test_a_file_that_is_held_for_a_moment_is_waited_for(cli, files, new, monkeypatch):
    refused = set()

    def at_the_second_try(move):
        def moved(source, target):
            if source not in refused:
                refused.add(source)
                raise PermissionError(13, "The file is being used by another process", str(source))
            return move(source, target)

        return moved

    for name in ("replace", "rename"):
        monkeypatch.setattr(Path, name, at_the_second_try(getattr(Path, name)))
    assert cli(*RUN).status == 0
    assert files("results/sweep") == new


@windows
def test_a_file_that_is_really_open_for_a_moment(cli, files, new, monkeypatch):
    monkeypatch.setattr("pinchfig.operating_system._PATIENCE", 20)
    with Path("results/sweep/data.csv").open("rb") as file:
        threading.Timer(1.5, file.close).start()
        assert cli(*RUN).status == 0
    assert files("results/sweep") == new


def test_names_that_change_only_in_case_keep_their_files(cli, config, files):
    """This can fail only on a disk that ignores case, as those of Windows and macOS do."""
    for stem, table in (("room", "Rate"), ("ROOM", "Rate"), ("ROOM", "rate")):
        text = f"{OLD}tables: {table}\nfigure: {{formats: tex}}"
        assert cli("run", config(text, f"{stem}.yaml")).status == 0
        written = {f"{stem}.tex", f"{table}_1_exact.dat", f"{table}_2_exact.dat"}
        assert set(files(f"results/{stem}")) == written | {"data.csv", "run.json"}


@pytest.mark.parametrize("table", ["aux", "CON", "com1.x"])
def test_a_devices_name_is_refused_on_windows_and_warned_of_elsewhere(cli, config, table):
    text = f"metric: rate\nx: h\nparameters: {{h: 3}}\nengines: analytic\ntables: {table}"
    outcome = cli("run", config(text), "--no-figures")
    assert "device on Windows" in outcome.out + outcome.err
    assert outcome.status == (2 if sys.platform == "win32" else 0)


@pytest.mark.parametrize(
    ("table", "stem"), [("t" * 195, "sweep"), ("t", "s" * 248)], ids=["t", "s"]
)
def test_a_path_that_is_too_long_is_refused_before_computing(cli, monkeypatch, config, table, stem):
    if len(stem) < 9:
        monkeypatch.setattr("pinchfig.operating_system._has_short_paths", lambda: True)
    elif sys.platform == "win32":
        pytest.skip("the config's own path would be too long")
    monkeypatch.setattr("pinchfig.cli.run.compute", None)
    outcome = cli("run", config(f"{OLD}tables: {table}", f"{stem}.yaml"))
    assert (outcome.status, "letters too long" in outcome.err) == (2, True)
