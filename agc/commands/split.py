"""agc split."""

from __future__ import annotations

import os
from functools import partial
from typing import TYPE_CHECKING

from agc.commands import console, options
from agc.commands.console import size_text
from agc.commands.declaring import CommandOptions, OptionGroup, count, parsed, path
from agc.commands.outcomes import Outcome, Record
from agc.io.pipes import open_source
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.commands.file_run import FileRun


class SplitOptions(CommandOptions):
    data = count("--data", least=1, metavar="K", help="How many shards it takes to restore the file. Default: 10.")
    parity = count(
        "--parity", least=1, metavar="M", help="How many more to write, which is how many may be lost. Default: 4."
    )
    name = parsed(
        "--name", str, metavar="NAME", help="Call the shards after NAME, and store it in them. A pipe needs this."
    )
    output = path("-o", "--output", metavar="DIR", help="Write the shards into DIR, and not beside the file.")
    files = OptionGroup(options.ManyFiles)


def run(given: SplitOptions) -> int:
    from agc.commands.file_run import FileRun

    files = FileRun(given.files.selection(), is_wanted=lambda name: not name.lower().endswith(".ags"))
    folders = {each.path: given.output for each in files.inputs}
    if given.output:  # which mirrors the directories that -r goes through
        below = (each for each in files.inputs if os.path.dirname(each.name_in_folder))
        folders |= {each.path: os.path.join(given.output, os.path.dirname(each.name_in_folder)) for each in below}
    if len(files.inputs) > 1 and given.name is not None:
        raise AgcError("--name is for one input; split the files one at a time")
    if given.output and len({each.name_in_folder for each in files.inputs}) < len(files.inputs):
        raise AgcError("two inputs have the same name, and so would their shards; give them different directories")
    jobs = {each: partial(_split, given, files, each, folder) for each, folder in folders.items()}
    return files.finish(files.work_on_each("splitting", lambda source: jobs[source.path](), jobs))


def _split(given: SplitOptions, files: FileRun, input_path: str, folder: str | None) -> Outcome:
    from agc.api.shard_files import split_source

    data, parity, selection = given.data or 10, given.parity or 4, files.selection
    with open_source(input_path) as source, console.progress_bar(selection.quiet) as progress:
        paths, size = split_source(source, data, parity, folder, given.name, selection.force, progress)
    files.keep_report_off(paths)
    shard_size = os.path.getsize(paths[0])
    summary = f"{size_text(size)} to {len(paths)} shards of {size_text(shard_size)}, {paths[0]} to {paths[-1]}"
    record: Record = {"data": data, "parity": parity, "size": size, "shard_size": shard_size, "shards": paths}
    return Outcome(input_path, summary=f"{summary}; any {data} restore it", is_notable=True, record=record)
