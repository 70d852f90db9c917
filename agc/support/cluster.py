"""Tasks run on a Dask cluster whose machines all have this build of agc, and their results come back in order.

A Dask worker dies of a task that it cannot unpickle, and a scheduler waits for ever for workers that are gone. So every
machine is checked first, a task names nothing of agc until it runs, and no wait is without an end.
"""

from __future__ import annotations

import logging
import pickle
import time
import warnings
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar

from agc.support import fingerprints
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from distributed import Client, Future

Item = TypeVar("Item")
Returned = TypeVar("Returned")

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 60  # a machine may have to import agc from a slow shared disk
_SECONDS_BETWEEN_LOOKS = 1  # at whether any worker is left
_SECONDS_WITHOUT_WORKERS = 10  # long enough for Dask to restart one that has died
_TASKS_PER_THREAD = 4  # sent ahead, so that no worker waits for the network

# Each machine is asked for these through `resolve_name`, which every Python has.
_VERSION = "agc:__version__"
_FINGERPRINT = "agc.support.cluster:BUILD"
BUILD = fingerprints.of_package()


class Runner(Protocol):
    def __call__(self, work: Callable[[Item], Returned], items: Iterable[Item], /) -> Iterator[Returned]:
        """Yield what `map` would. Items are taken only a few ahead, so the caller may stop at any result."""


@contextmanager
def cluster(address: str) -> Iterator[Runner]:
    """Yield a runner on the scheduler at this address.

    Its work, items and results must pickle. Dask runs a task again if its worker dies, so that must do no harm.
    """
    try:
        from distributed import Client
    except ImportError as error:
        raise AgcError("a cluster needs Dask; install agc-codes with its cluster extra") from error
    with _dask_silenced():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            cure = "check the address, like tcp://HOST:8786"
            raise AgcError(f"no Dask scheduler answers at {address}; {cure}") from error
        except (ImportError, RuntimeError) as error:
            raise AgcError(
                f"Dask cannot connect to {address} ({error}); mend that, or run without a cluster"
            ) from error
        with client:
            connected = _Cluster(client, address)
            connected.check_machines()
            if not connected.threads():
                raise AgcError(f"the Dask scheduler at {address} has no workers; start some first")
            yield connected.run


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Keep Dask from logging, with tracebacks, the faults that are told here in one line."""
    from distributed.versions import VersionMismatchWarning

    disabled = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
            yield
    finally:
        logging.disable(disabled)


@dataclass
class _Cluster:
    client: Client
    address: str

    def threads(self) -> int:
        """Return the number of threads of all workers."""
        by_worker: dict[str, int] = self._ask(self.client.nthreads)
        return sum(by_worker.values())

    def check_machines(self) -> None:
        """Refuse a scheduler or a worker that lacks agc or has another."""
        version = resolve_name(_VERSION)
        cure = f"install the same agc-codes {version} as here on every machine, and restart Dask"
        for machine, theirs in self._everywhere(_VERSION).items():
            if isinstance(theirs, Exception):
                raise AgcError(f"{machine} cannot run agc ({theirs}); {cure}")
            if theirs != version:
                raise AgcError(f"{machine} has agc {theirs}; {cure}")
        for machine, theirs in self._everywhere(_FINGERPRINT).items():
            if theirs != BUILD:
                raise AgcError(f"{machine} has another build of agc, or a broken one; {cure}")

    def run(self, work: Callable[[Item], Returned], items: Iterable[Item]) -> Iterator[Returned]:
        pending: deque[Future[Returned]] = deque()
        window = _TASKS_PER_THREAD * max(self.threads(), 1)
        for item in items:
            pending.append(self._submit(work, item))
            if len(pending) >= window:
                yield self._result(pending.popleft())
        yield from map(self._result, pending)

    def _submit(self, work: Callable[[Item], Returned], item: Item) -> Future[Returned]:
        task = pickle.dumps(_Task(work, item))
        try:
            return self.client.submit(pickle.loads, task, pure=False)
        except Exception as error:  # Dask has no narrower class for a closed client
            raise self._lost_scheduler() from error

    def _result(self, future: Future[Returned]) -> Returned:
        workers_last_seen = time.monotonic()
        while time.monotonic() - workers_last_seen < _SECONDS_WITHOUT_WORKERS:
            try:
                return future.result(timeout=_SECONDS_BETWEEN_LOOKS)
            except TimeoutError:
                if self.threads():
                    workers_last_seen = time.monotonic()
            except CancelledError as error:
                raise self._lost_scheduler() from error
            except Exception as error:
                self.check_machines()  # a worker may have joined since the start
                if isinstance(error, AgcError):
                    raise
                raise AgcError(f"a Dask worker failed with {type(error).__name__}; see the workers' logs") from error
        raise AgcError(f"the Dask scheduler at {self.address} has lost its last worker; see its log, and start others")

    def _everywhere(self, name: str) -> dict[str, object]:
        """Return, by machine, the value of this name there or the exception that it raised."""

        async def on_scheduler() -> object:
            try:
                return await self.client.run_on_scheduler(resolve_name, name)
            except OSError:
                raise
            except Exception as error:
                return error

        answers = {f"the Dask scheduler at {self.address}": self._ask(on_scheduler)}
        by_worker: dict[str, object] = self._ask(partial(self.client.run, resolve_name, name, on_error="return"))
        for worker, answer in by_worker.items():
            if not isinstance(answer, OSError):  # a worker that has just gone does no harm
                answers[f"the Dask worker at {worker}"] = answer
        return answers

    def _ask(self, question: Callable[[], Awaitable[Returned]]) -> Returned:
        """Call a method of the client within its event loop, which is the way to give it a time limit."""

        async def answer() -> Returned:
            return await question()

        try:
            return self.client.sync(answer, callback_timeout=_ANSWER_SECONDS)
        except Exception as error:
            raise self._lost_scheduler() from error

    def _lost_scheduler(self) -> AgcError:
        return AgcError(f"the Dask cluster at {self.address} has stopped answering; see its logs, and restart it")


@dataclass
class _Task(Generic[Item, Returned]):
    """Unpickling a task does its work and gives the result. On a worker without agc that fails like any other task."""

    work: Callable[[Item], Returned]
    item: Item

    def __reduce__(self) -> tuple[Callable[..., Returned], tuple[object, ...]]:
        return _work_if_same_build, (fingerprints.of_package(), self.work, self.item)


def _work_if_same_build(fingerprint: str, work: Callable[[Item], Returned], item: Item) -> Returned:
    if fingerprint != fingerprints.of_package():
        raise AgcError("a Dask worker has another build of agc; install the same one on every machine")
    return work(item)
