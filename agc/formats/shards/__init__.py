"""A file as shards, any k of which restore it. docs/shard-format.md defines them, and codes/shards.py has their code.

format    the header, the place of each cell, and the names of shards
writing   splitting a file, and writing many shards at once
finding   which files hold which shards of which set
reading   joining, verifying and repairing a set
"""
