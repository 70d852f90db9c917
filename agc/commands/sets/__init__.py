"""What `verify` and `repair` do with a side file and its set of files.

`kinds` tells side files from containers, `job` runs the work on one, and `records` and `table` say how it went.
"""
