"""The container: self-describing, interleaved and checksummed. docs/format.md defines it.

`header`, `packing` and `layout` say what stands where, and `writer` puts it there. Reading goes through:

    hex_form       text to bytes, if the input is text
    frame_finder   bytes to frames, by the copies of their headers (`anchors`, `window`, `strays`)
    received       a frame to its cells, each with a tag that fits or does not
    strips         cells to words, mended, and back
    repair         the attempts on one frame, until its digest is right
    reader         all frames in order, with an `account` of what was repaired and lost
"""
