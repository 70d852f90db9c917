"""agc cache."""

from __future__ import annotations

import json
import os
from pathlib import Path

from agc.commands import options, status
from agc.commands.console import size_text
from agc.commands.declaring import Argument, CommandOptions
from agc.support import cache
from agc.support import cache as cache_entries
from agc.support.errors import AgcError, unknown

# The options of agc cache.


ACTIONS = ("show", "clear", "fill")


class CacheOptions(CommandOptions):
    action: Argument[str] = Argument(default=ACTIONS[0], metavar=f"[{'|'.join(ACTIONS)}]")
    code_names: Argument[tuple[str, ...]] = Argument(
        nargs=-1, metavar="[CODE]...", shell_complete=options.complete_code
    )
    as_json = options.JSON

    def after_parsing(self) -> None:
        if self.action not in ACTIONS:
            raise unknown("action", self.action, ACTIONS)
        if self.code_names and self.action != "fill":
            raise AgcError(f"agc cache {self.action} is for the whole cache; leave out the code")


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
