"""`agc devices` lists the built-in devices, or prints the file of one."""

from __future__ import annotations

import json

from agc.api.devices import built_in_devices, built_in_names, built_in_text
from agc.commands import options, status
from agc.commands.declaring import Argument, CommandOptions, completing


class DevicesOptions(CommandOptions):
    name: Argument[str] = Argument(default="", metavar="[NAME]", shell_complete=completing(built_in_names))
    as_json = options.JSON


def run(options: DevicesOptions) -> int:
    summaries = built_in_devices()
    if options.as_json:
        for name in [options.name] if options.name else summaries:
            text = built_in_text(name).text
            print(json.dumps({"name": name, "summary": summaries[name], "text": text}))
    elif options.name:
        print(built_in_text(options.name).text, end="")
    else:
        for name, summary in summaries.items():
            print(f"{name:{max(map(len, summaries))}}  {summary}")
    return status.OK
