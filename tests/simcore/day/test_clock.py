import re
from pathlib import Path

from simcore.day.clock import Clock, Phase


def test_phases_keep_their_order_and_each_finishes_what_it_sets_off():
    clock, seen = Clock(), []

    def echo(name):
        yield clock.timeout(0)
        seen.append((clock.now, clock.phase.name, f"{name} again"))

    def at(phase):
        yield clock.until(3, phase)
        seen.append((clock.now, clock.phase.name, phase.name))
        clock.process(echo(phase.name))

    for phase in reversed(Phase):
        clock.process(at(phase))
    clock.run()
    assert seen == [(3, p.name, p.name + again) for p in Phase for again in ("", " again")]


def test_two_processes_can_both_wait_for_the_others():
    clock, seen = Clock(), []

    def patient(name):
        yield clock.lull()
        seen.append(name)

    def busy():
        for _ in range(3):
            yield clock.timeout(0)
        seen.append("busy")

    for process in (patient("one"), patient("two"), busy()):
        clock.process(process)
    clock.run()
    assert seen == ["busy", "one", "two"]


def test_the_manual_lists_the_phases_in_order():
    text = (Path(__file__).parents[3] / "docs" / "model.md").read_text("utf-8")
    assert re.findall(r"^\d\. \*(\w+)\.\*", text, re.MULTILINE) == [p.name.title() for p in Phase]
