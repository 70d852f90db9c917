"""The order of outcomes, inputs that wait or fail, and threads that cannot be started."""

import threading
from functools import cache

import pytest

from agc.io import machine
from agc.support import heap, threads
from agc.support.threads import in_order


@pytest.fixture(autouse=True)
def four_new_threads(monkeypatch):
    monkeypatch.setattr(threads, "_chosen_jobs", 4)
    monkeypatch.setattr(threads, "_pool", cache(threads._pool.__wrapped__))


def test_all_is_answered_before_a_wait_for_input():
    waits_before = {1, 2, 5, 30}
    given = []
    answered = []

    def items():
        for number in range(40):
            if number in waits_before:
                assert answered == given
            given.append(number)
            yield number

    workers = []
    outcomes = in_order(
        lambda number: (number, threading.current_thread()), items(), is_ready=lambda: len(given) not in waits_before
    )
    for number, worker in outcomes:
        answered.append(number)
        workers.append(worker)
    assert answered == list(range(40))
    assert [number for number in answered if workers[number] is threading.current_thread()] == [0, 1]


@pytest.mark.parametrize("count", [0, 1, 2, 20])
def test_items_before_a_fault_in_the_input_count(count):
    def items():
        yield from range(count)
        raise OSError

    outcomes = []
    with pytest.raises(OSError):
        outcomes.extend(in_order(str, items()))
    assert outcomes == list(map(str, range(count)))


def test_a_fault_in_the_work_comes_in_its_place():
    outcomes = []
    with pytest.raises(ValueError):
        outcomes.extend(in_order(int, "12x4"))
    assert outcomes == [1, 2]


def test_all_threads_work_at_once():
    barrier = threading.Barrier(4, timeout=60)
    assert sorted(in_order(lambda _: barrier.wait(), range(4))) == [0, 1, 2, 3]


@pytest.mark.parametrize("allowed", [0, 1, 3])
def test_threads_that_cannot_start_are_done_without(monkeypatch, allowed):
    start = threading.Thread.start
    permits = list(range(allowed))

    def start_if_permitted(thread):
        try:
            permits.pop()
        except IndexError:
            raise RuntimeError("can't start new thread") from None
        start(thread)

    done = []

    def nested(outer):
        done.append(outer)
        return sum(in_order(lambda inner: outer * inner, range(10)))

    monkeypatch.setattr(threading.Thread, "start", start_if_permitted)
    assert list(in_order(nested, range(50))) == [45 * outer for outer in range(50)]
    assert sorted(done) == list(range(50))


@pytest.mark.parametrize(("resident", "expected"), [(100_000_000, 3), (450_000_000, 1)])
def test_large_items_take_turns_while_memory_is_short(monkeypatch, resident, expected):
    monkeypatch.setattr(heap, "_is_kept_small", True)
    monkeypatch.setattr(machine, "resident_bytes", lambda: resident)
    monkeypatch.setattr(machine, "_call_glibc", lambda *arguments: None)
    given = []
    items = (given.append(number) or number for number in range(10))
    outcomes = threads.in_order_with_last_alone(int, items, most=3, is_last=lambda number: number == 9)
    under_way = [len(given) - number for number in outcomes]
    assert len(under_way) == 10 and max(under_way) == expected
