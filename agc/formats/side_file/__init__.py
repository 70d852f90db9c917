"""The side file: parity beside a set of untouched files. See docs/side-files.md and docs/side-file-format.md.

Each verb has a file: `protect`, `update`, `repair` (which also verifies) and `undo`. A repair has these stages:

    1. opening    finds the headers and decodes the index
    2. scan       compares each file with the index (condition), and finds what has shifted (shifts) or moved (renames)
    3. recover    works out the bad blocks, perhaps with an `other_copy`, and lets their digests confirm them
    4. restore    puts back names (restore_names) and bytes (targets), after it has entered each change in the
                  `undo_record`, and in such a way that a killed run can go on (journal)

The verbs share these:

    format             the layout of the file, and its index
    sums, matrix       the checksums of sectors (tags) and of blocks (digests); the set as one matrix
    reading, strips    bytes from wherever they are now; their parity, a strip of columns at a time
    paths, listing     names and patterns; what stands in the set now
    report             what comes of it all

An entry is a protected file or directory. A member is an entry's number, or last the parity's. A finding says what is
wrong with an entry, and an origin where a member's bytes are now. A sector has 4 KiB, and a block 64 KiB.
"""
