"""Verifying and repairing a container that is a file."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

from agc.formats.container import healing, reader
from agc.formats.container.opening import NotAContainer, is_container
from agc.formats.container.reader import Account
from agc.formats.side_file.paths import side_file_of
from agc.io.bad_sectors import ErasureMap, as_disk
from agc.io.output import Output
from agc.io.pipes import Source
from agc.io.system import descriptor_named
from agc.support.errors import AgcError

__all__ = ["Account", "is_container", "repair", "repair_into", "verify"]


def verify(source: Source, bad_bytes: ErasureMap | None, decoder: str = "auto") -> Account:
    """Decode a container, throw the data away, and return what it took."""
    with _as_container(source.path):
        return reader.decode(as_disk(source, bad_bytes) or source, lambda offset, data: None, bad_bytes, decoder)


def repair_into(source: Source, output: Output, bad_bytes: ErasureMap | None) -> Account:
    """Write the container as it was first written. The output is of use only if the account is ok."""
    with _as_container(source.path):
        return healing.heal(as_disk(source, bad_bytes) or source, output.write, bad_bytes)


def repair(source: Source, bad_bytes: ErasureMap | None, force: bool) -> Account:
    """Replace a damaged container, unless it is past repair. `force` allows bytes around it to be dropped.

    It is read once without writing, so that an intact one needs neither space nor the right to write.
    """
    has_name = os.path.isfile(source.path) and descriptor_named(source.path) is None
    if not has_name or source.descriptor is None or source.stat is None:
        raise AgcError("only an ordinary file can be replaced; give -o a directory")
    source.refuse_changes()
    disk = as_disk(source, bad_bytes)
    with _as_container(source.path):
        found = reader.decode(disk or source, lambda offset, data: None, bad_bytes)
    if not found.ok or not found.is_damaged:
        return found

    assert disk is not None
    os.lseek(source.descriptor, 0, os.SEEK_SET)
    source.count(-source.bytes_read)  # the bar begins again
    with Output(source.path, force=True, source=source.stat) as output:
        # The sectors that have just failed are not tried again.
        account = healing.heal(as_disk(source, disk.bad_bytes) or source, output.write, bad_bytes)
        if not account.ok:
            return account
        surplus = source.stat.st_size - output.size
        if surplus > 0 and not _is_named_as_container(source.path) and not force:
            # It may be an archive or a disk image, of which the container is only a part.
            raise AgcError(f"{surplus} bytes of it are no part of the container; add -f to drop that, or use -o")
        source.check_unchanged()
        output.take_owner_of_source()
        output.keep()
    return found


def _is_named_as_container(path: str) -> bool:
    return path.lower().endswith(".agc")


@contextmanager
def _as_container(path: str) -> Iterator[None]:
    """Reword the refusal of a file that is no container, since the user may have thought that it had a side file."""
    try:
        yield
    except NotAContainer as error:
        cause, _, cure = str(error).partition("; ")
        if "--raw" not in cure or not os.path.isfile(path) or _is_named_as_container(path):
            raise
        raise AgcError(f"{cause}, and there is no {side_file_of(path)}; name its side file") from None
