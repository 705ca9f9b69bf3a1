from stopwise.adapters.terminal import progress
from stopwise.adapters.terminal.console import show, table
from tests.support.basics import wait_for


def test_a_table_drops_empty_columns_and_folds_only_where_it_may(capsys):
    show(table(["Date", "Empty", "Words*"], [["Mon 2027-01-04 06:00", "", "[red]word " * 30]]))
    header, _, first, *rest = capsys.readouterr().out.splitlines()
    assert header.split() == ["Date", "Words"]
    assert first.startswith("Mon 2027-01-04 06:00  [red]word")
    assert " ".join([first, *rest]).count("[red]word") == 30


def test_a_log_hears_of_slow_work_and_not_of_quick(capsys, monkeypatch):
    with progress.shown_progress() as report:
        report("Quick", 0.5)
    monkeypatch.setattr(progress, "_FIRST_LINE", 0.01)
    with progress.shown_progress() as report:
        report("Slow", 0.25)
        assert wait_for(lambda: capsys.readouterr().err) == "Slow: 25%\n"
