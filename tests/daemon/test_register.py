"""What a changed register does to ages."""

import subprocess
import sys

import pytest

from stopwise.daemon.files import load_files
from stopwise.daemon.register import dated, registered
from stopwise.planning.state.fold import state_at
from tests.support.basics import EXAMPLES, MONDAY, component, event, hour, system_of


def ages_at(at, loads, events=()):
    """After loading each system at its hour."""
    register = None
    for loaded, system in loads.items():
        register = registered(system, register, hour(loaded))
    state = state_at(dated(system, register), events, hour(at))
    return pytest.approx({name: each.age for name, each in state.components.items()})


def line(as_of=None, **ages):
    return system_of([component(name, age=age) for name, age in ages.items()], as_of=as_of)


def test_loading_the_same_ages_again_does_not_stop_the_clock():
    assert ages_at(100, {0: line(A=10), 60: line(A=10)}) == {"A": 110}


@pytest.mark.parametrize("as_of", [None, MONDAY])
def test_a_component_that_is_added_ages_from_then(as_of):
    loads = {0: line(as_of, A=10), 60: line(as_of, A=10, B=0), 80: line(as_of, A=10, B=0)}
    assert ages_at(100, loads) == {"A": 110, "B": 40}


def test_an_edited_age_is_a_new_reading_unless_the_file_dates_it():
    assert ages_at(100, {0: line(A=10), 60: line(A=500)}) == {"A": 540}
    assert ages_at(100, {0: line(MONDAY, A=10), 60: line(MONDAY, A=500)}) == {"A": 600}
    assert ages_at(100, {0: line(MONDAY, A=10), 60: line(hour(50), A=500)}) == {"A": 550}


@pytest.mark.parametrize("later", [line(A=900), line(A=960), line(hour(60), A=960)])
def test_an_old_age_never_overwrites_a_reported_renewal(later):
    renewal = event(line(A=900), "done", 30, components=["A"])
    assert ages_at(100, {0: line(A=900), 60: later}, [renewal]) == {"A": 70}


def test_a_retired_component_comes_back_with_its_history():
    renewal = event(line(A=1, B=900), "done", 30, components=["B"])
    loads = {0: line(A=1, B=900), 40: line(A=1)}
    assert ages_at(100, loads, [renewal]) == {"A": 101}
    assert ages_at(100, loads | {50: line(A=1, B=900)}, [renewal]) == {"A": 101, "B": 70}


def test_a_fingerprint_is_the_same_in_every_process():
    script = (
        "import sys, stopwise.daemon.register as r, stopwise.adapters as l;"
        "print([r.fingerprint(l.load_system(path)) for path in sys.argv[1:]])"
    )
    command = [sys.executable, "-c", script, *EXAMPLES.glob("*/system.toml")]
    printed = {subprocess.check_output(command, env={"PYTHONHASHSEED": seed}) for seed in "12"}
    assert len(printed) == 1


def test_a_folder_gives_its_files_and_two_of_one_name_are_refused(tmp_path):
    body = "[[component]]\n" + "".join(f"{k} = {v!r}\n" for k, v in component("A").items())
    (tmp_path / "press").mkdir()
    for path, name in {
        "mill.toml": "mill",
        "press/system.toml": "press",
        ".#mill.toml": "x",
    }.items():
        (tmp_path / path).write_text(f'name = "{name}"\n{body}')
    sound = load_files([tmp_path, tmp_path / "mill.toml"], {})
    assert ([file.system.name for file in sound.files.values()], sound.faults) == (
        ["mill", "press"],
        (),
    )
    (tmp_path / "twin.toml").write_text(f'name = "mill"\n{body}')
    clash = load_files([tmp_path], sound.files)
    assert clash.files == sound.files
    assert "has the name 'mill' too" in str(clash.faults[0])
