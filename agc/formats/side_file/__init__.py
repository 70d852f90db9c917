"""The side file: parity beside a set of untouched files. See docs/side-files.md and docs/side-file-format.md.

What all parts share:

    places, folder, listing    names within the base, the only way to them, and what stands there now
    patterns                   what --exclude leaves out
    sums, matrix, index        tags and digests; the set as one matrix; all that a side file knows besides parity
    layout, index_coding       where that stands in the file, and the code that protects the index
    reading, strips            bytes from wherever they are; their parity, a strip of columns at a time
    report                     what comes of it all

`protecting` makes a side file, through `writing`, and `updating` replaces one. `repairing` verifies and repairs, in
these stages:

    1. opening       find the headers, decode the index, and see whether the whole set was renamed (renamed)
    2. survey        compare each file with the index (condition), and find what has shifted (search) or moved (moves);
                     their times tell edits from damage (timestamps)
    3. recovery      work out the bad blocks (suspects, solving, corrections), and let their digests confirm them
    4. restoring     put back names (names) and bytes (targets, sliding, healing), in such a way that a killed run can
                     go on (journal, hidden_names)

A repair or an update enters each change in an `undo_record` before it makes it, and `undoing` takes them back.
"""
