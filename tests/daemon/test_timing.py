"""When replans are due, and what the time is."""

from stopwise.daemon.clock import SteadyClock
from stopwise.daemon.replanning.wishes import LONGEST_SETTLE, Urgency, Wishes
from tests.support.basics import MONDAY, component, event, hour, system_of

LINE = system_of([component("A")])
FAILURE = event(LINE, "failure", component="A")
READING = event(LINE, "meter", hours=1)


def replans(events, seconds, period=3600):
    """The times of the replans, given events by the tenth of a second in which they come."""
    wishes, times = Wishes(period), []
    for tick in range(seconds * 10):
        wishes.heard("line", [events[tick]] if tick in events else [], tick / 10)
        if wishes.due(tick / 10 + 0.01):
            wishes.take("line")
            times.append(tick / 10)
    return times


def test_a_burst_causes_one_replan_and_a_flood_cannot_put_it_off():
    assert replans(dict.fromkeys(range(5), FAILURE), 10) == [0.5]
    assert replans(dict.fromkeys(range(100), FAILURE), 10)[0] == LONGEST_SETTLE


def test_telemetry_each_second_is_planned_for_less_and_less_often():
    times = replans(dict.fromkeys(range(0, 36_000, 10), READING), 3600, period=600)
    assert times[0] < 1
    assert len(times) < 17
    assert times[-1] - times[-2] == 600


def test_an_event_does_not_wait_behind_telemetry():
    assert 100.6 in replans(dict.fromkeys(range(0, 1200, 10), READING) | {1005: FAILURE}, 120)


def test_events_go_before_the_timer_and_then_the_longest_wait():
    wishes = Wishes(3600)
    for at, name in enumerate("abc"):
        wishes.want(name, "timer", Urgency.ROUTINE, at)
    wishes.heard("c", [FAILURE], 5)
    assert [(name, wish.trigger) for name, wish in wishes.due(6)] == [
        ("c", "timer, failure of A"),
        ("a", "timer"),
        ("b", "timer"),
    ]


def test_a_failing_system_is_tried_less_often_until_its_file_changes():
    wishes, now, waits = Wishes(3600), 0, []
    wish = wishes.want("line", "start", Urgency.CHANGE, now)
    for _ in range(11):
        wishes.take("line")
        wishes.failed("line", wish, now)
        waits.append(wishes.next_due(now) - now)
        now += waits[-1]
    assert waits == [1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300]
    wishes.want("line", "a changed system file", Urgency.CHANGE, now - 200)
    assert wishes.due(now - 199)


def test_the_clock_holds_after_a_small_step_back_and_follows_a_mended_jump():
    shown = [100, 97, 101, 9000, 102, -400_000, 103]
    clock = SteadyClock(iter(map(hour, shown)).__next__, MONDAY, MONDAY)
    assert [clock() for _ in shown] == [*map(hour, [100, 100, 101, 9000, 102, 102, 103])]
