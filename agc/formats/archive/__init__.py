"""The archive: one set whose parity is a folder of side files, its groups. See docs/archives.md.

The work on a group is that of side_file/. What is added here keeps its cost in step with what has changed:

    catalogue    a cache of what the groups hold, and the listing to compare it with
    opening      which groups make up the archive now, and which are lost
    survey       which entries are in trouble; they are scanned as one small set, whatever their groups
    plan         which groups to write, and with what
    writing      how they take the place of the old ones

The verbs are in `protect` (which also updates), `repair` (which also verifies) and `undo`.
"""
