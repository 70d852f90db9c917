"""agc params --distance and --weights: searches that show progress, and say what they know if they are stopped."""

from __future__ import annotations

import json
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from types import FrameType

from agc.algebra.effort import Bounds, SearchStep
from agc.codes import weights
from agc.codes.base import Code
from agc.commands import console, params, status
from agc.commands.params import ParamsOptions
from agc.support import layout
from agc.support.errors import AgcError

_TICKS_OF_A_BAR = 10**9  # so many that it advances, and so foretells the end, even in a search of days
_LEAST_TIME_FOR_A_BAR = 0.2  # seconds; a shorter search would be slowed by it


class _Bar:
    """It starts again whenever the bounds change, since it names them and they decide how much is left."""

    def __init__(self, goal: str, quiet: bool) -> None:
        self._goal = goal
        self._quiet = quiet
        self._open = ExitStack()
        self._start: SearchStep | None = None
        self._ticks = 0
        self._advance: Callable[[int], None] = lambda ticks: None

    def show(self, step: SearchStep) -> None:
        if step.spent + step.left < _LEAST_TIME_FOR_A_BAR or step.left == 0:
            return
        if self._start is None or self._start.bounds != step.bounds:
            self.close()
            label = f"{self._goal} (d = {_range_text(step.bounds)})"
            self._advance = self._open.enter_context(console.progress(label, _TICKS_OF_A_BAR, self._quiet))
            self._start = step
            self._ticks = 0
        done = step.spent - self._start.spent
        ticks = int(done / (done + step.left) * _TICKS_OF_A_BAR)
        self._advance(ticks - self._ticks)
        self._ticks = ticks

    def close(self) -> None:
        self._open.close()


@contextmanager
def _before_stopping(last_words: Callable[[], None]) -> Iterator[None]:
    """Call this if a signal comes, and then let the signal do what it would have done."""
    is_main_thread = threading.current_thread() is threading.main_thread()  # no other may set a handler
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main_thread else ()
    handlers = {int(number): handler for number in numbers if callable(handler := signal.getsignal(number))}

    def restore() -> None:
        for number, handler in handlers.items():
            signal.signal(number, handler)

    def handle(number: int, frame: FrameType | None) -> None:
        restore()  # first, so that a second signal ends even a write that waits
        with suppress(OSError):
            last_words()
            sys.stdout.flush()
        handlers[number](number, frame)

    for number in handlers:
        signal.signal(number, handle)
    try:
        yield
    finally:
        restore()


@contextmanager
def _long_integers() -> Iterator[None]:
    """Python refuses to write more than 4300 digits unless it is told to."""
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(limit)


def _range_text(bounds: Bounds) -> str:
    return str(bounds.lower) if bounds.is_exact else f"{bounds.lower} to {bounds.upper}"


class _DistanceSearch:
    """Of one code."""

    def __init__(self, code: Code, options: ParamsOptions) -> None:
        self.code = code
        self.bounds = weights.known_bounds(code)
        self._weights: list[int] | None = None
        self._options = options
        self._record = params.record(code) if options.as_json else {}  # now, since a signal handler must be quick

    def run(self, when_stopped: Callable[[], None]) -> None:
        options = self._options
        steps = weights.weight_steps if options.wants_weights else weights.distance_steps
        bar = _Bar("weights" if options.wants_weights else "distance", options.quiet)

        def last_words() -> None:
            bar.close()
            when_stopped()

        with _before_stopping(last_words):
            try:
                for step in steps(self.code, options.force):
                    self.bounds = step.bounds
                    self._weights = step.weights
                    bar.show(step)
            finally:
                bar.close()

    def print_result(self) -> None:
        with _long_integers():
            if self._options.as_json:
                print(self._json(is_interrupted=False))
                return
            params.describe(self.code, self.bounds.lower)
            if self._weights:
                # A count is never wrapped, so that it can be copied.
                lines = (f"{weight:6}  {count}" for weight, count in enumerate(self._weights) if count)
                print("", "weight  codewords", *lines, sep="\n")

    def print_so_far(self) -> None:
        if self._options.as_json:
            print(self._json(is_interrupted=True))
        else:
            text = weights.interrupted_text(self.code, self.bounds)
            print(*layout.wrap(text, console.width_of(sys.stdout)), sep="\n")

    def table_row(self) -> tuple[object, ...]:
        code = self.code
        return code.name, code.n, code.k, code.designed_distance, code.distance_bound, _range_text(self.bounds)

    def _json(self, is_interrupted: bool) -> str:
        found: dict[str, object] = {
            "exact_distance": self.bounds.lower if self.bounds.is_exact else None,
            "distance_range": list(self.bounds),
            "interrupted": is_interrupted,
        }
        if self._options.wants_weights:
            found["weights"] = None if is_interrupted else self._weights
        return json.dumps(self._record | found)


def _print_table(searches: list[_DistanceSearch]) -> None:
    columns = ("code", "n", "k", "designed", "bound", "distance")
    console.show(console.table(columns, [search.table_row() for search in searches], numeric=columns[1:]))


def run(entries: list[Code | list[Code]], options: ParamsOptions) -> int:
    """A code that is refused does not keep the others from being searched."""
    exit_status = status.OK
    has_printed = False

    def is_finished(search: _DistanceSearch, when_stopped: Callable[[], None]) -> bool:
        nonlocal exit_status
        try:
            search.run(when_stopped)
        except AgcError as error:
            console.say(str(error))
            exit_status = status.BAD_INPUT
            return False
        return True

    def show(print_it: Callable[[], None]) -> None:
        nonlocal has_printed
        if has_printed and not options.as_json:
            print()
        print_it()
        sys.stdout.flush()  # the next search may take hours
        has_printed = True

    for entry in entries:
        searches = [_DistanceSearch(code, options) for code in (entry if isinstance(entry, list) else [entry])]
        if isinstance(entry, list) and not options.as_json and not options.wants_weights:
            show_table = partial(show, partial(_print_table, searches))
            for search in searches:
                is_finished(search, show_table)
            show_table()
            continue
        for search in searches:
            if is_finished(search, partial(show, search.print_so_far)):
                show(search.print_result)
    return exit_status
