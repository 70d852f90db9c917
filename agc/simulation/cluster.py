"""Running the chunks of a simulation on a Dask scheduler."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from agc.simulation.trials import Chunk, Counts, Runner
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from distributed import Future

_CONNECT_SECONDS = 10
_CHUNKS_PER_THREAD = 4  # sent ahead, so that no worker waits for the network


@contextmanager
def cluster(address: str) -> Iterator[Runner]:
    """A runner on the scheduler at this address, whose workers must have agc."""
    try:
        from distributed import Client
    except ImportError as error:
        raise AgcError("--cluster needs Dask; install agc-codes with its cluster extra") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise AgcError(f"no Dask scheduler answers at {address}; check the address, like tcp://HOST:8786") from error

    def runner(work: Callable[[Chunk], Counts], chunks: Iterable[Chunk]) -> Iterator[Counts]:
        pending: deque[Future[Counts]] = deque()
        window = _CHUNKS_PER_THREAD * max(sum(client.nthreads().values()), 1)
        for chunk in chunks:
            pending.append(client.submit(work, chunk, pure=False))
            if len(pending) >= window:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)

    with client:
        if not client.nthreads():
            raise AgcError(f"the Dask scheduler at {address} has no workers; start some first")
        try:
            yield runner
        except ImportError as error:
            raise AgcError(f"a Dask worker cannot run agc ({error}); install agc-codes on every worker") from error
