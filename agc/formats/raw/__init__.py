"""Bare messages and words, with no header and no checksum.

`encode` and `decode` do the two jobs, and `diagnose` tells the user when an input is not what it was said to be.

They read and write through a `Side`: the messages or the words of a code, in `binary` or as lines of `text`. A side
leaves a device's `conventions` to `storage`, which takes a word through these steps:

    symbols    put in the device's order     packing.py    --reverse
               turned into bytes             packing.py    --pack
    bytes      the bits of each reversed     packing.py    --lsb-first
               xored with a mask             layout.py     --mask
               placed in a frame             layout.py     --layout

Reading takes the same steps backwards, and frames become words in one place, `Layout.words_in`. Where frames have a
marker, `capture` finds them first, with the search in `sync` and `window`. Before all that, `receiver` undoes --bits
and --line, and `single` is a short way for one word. The words of a binary code can skip the steps on symbols, and be
encoded and corrected as the bytes that they are (`Binary.read_packed`).
"""
