"""A container is self-describing, interleaved and checksummed. docs/format.md defines it.

`format` and `packing` say what stands where, and `writer` puts it there. Reading goes through these modules:

    opening    decides between binary and `hex`, by the copies of headers (`anchors`) near the start
    resync     finds each frame, with its `placement` in the input, and reports the `strays` between frames
    repair     corrects one frame, until its digest is right
    reader     takes all frames in order, and keeps an account of what was lost

`healing` writes again what was read.
"""
