"""`agc cache` shows, clears or fills the cache."""

from __future__ import annotations

import json

from agc.commands import console, options, status
from agc.commands.console import size_text
from agc.commands.declaring import Argument, CommandOptions
from agc.support.errors import AgcError, unknown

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
    from agc.api import cache

    if options.action == "clear":
        cache.clear()
    elif options.action == "fill":
        with console.progress_bar(quiet=False) as progress:
            cache.fill(options.code_names, progress)
    usage = cache.usage()
    if options.as_json:
        print(json.dumps(usage._asdict()))
    else:
        print(f"directory  {usage.folder}")
        print(f"entries    {usage.entries} compiled kernels and tables")
        print(f"size       {size_text(usage.bytes)}, of at most {size_text(usage.most_bytes)}")
    return status.OK
