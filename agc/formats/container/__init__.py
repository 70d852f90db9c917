"""The container: self-describing, interleaved and checksummed. docs/format.md defines it.

`header`, `packing` and `layout` say what stands where, and `writer` puts it there. Reading goes through:

    opening        binary or hex (`hex_form`), by the `evidence` of the copies of headers (`anchors`) in a `window`
    frame_finder   bytes to frames: `in_place`, or else as `candidates`, each a header with a `placement`
    received       a frame to its cells, each with a tag that fits or does not
    strips         cells to words, mended, and back
    repair         the attempts on one frame, until its digest is right
    reader         all frames in order, with an `account` of what was lost, and of `strays` and `lineage` in doubt

`healing` writes again what was read. `appending` and `confirmed` write and read at the pace of a caller, as a file
object must. `overhead` picks a code.
"""
