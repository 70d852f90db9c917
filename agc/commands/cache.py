"""agc cache."""

from __future__ import annotations

import json
import os
from pathlib import Path

from agc.commands import status
from agc.commands.options.cache import CacheOptions
from agc.commands.wording import size_text
from agc.support import cache
from agc.support import cache as cache_entries
from agc.support.errors import AgcError


def run(options: CacheOptions) -> int:
    folder = _folder(needs_writing=options.action != "show")
    if options.action == "clear":
        cache_entries.clear_folder(folder)
    elif options.action == "fill":
        from agc.commands.cache_filling import fill

        fill(options.code_names)
    sizes = cache_entries.sizes(folder)
    if options.as_json:
        record = {"folder": str(folder), "entries": len(sizes), "bytes": sum(sizes)}
        print(json.dumps(record | {"most_bytes": cache_entries.MOST_BYTES}))
    else:
        print(f"folder   {folder}")
        print(f"entries  {len(sizes)} compiled kernels and tables")
        print(f"size     {size_text(sum(sizes))}, of at most {size_text(cache_entries.MOST_BYTES)}")
    return status.OK


def _folder(needs_writing: bool) -> Path:
    cure = "set AGC_CACHE_DIR to a folder of your own"
    try:
        folder = cache.folder()
    except OSError as error:
        raise AgcError(f"there is no cache ({cache.cause_of(error)}); {cure}") from None
    if needs_writing and not os.access(folder, os.W_OK | os.X_OK):
        raise AgcError(f"the cache in {folder} cannot be written; {cure}")
    return folder
