"""Bare messages and words, with no header and no checksum.

A `Side` reads and writes one side of a code's encoder, its messages or its words. `sides.side_of` gives the one for a
form: `binary`, lines of symbols (`text`), or `byte_lines`. The last two share `line_side`. All of them give and take
the records of `rows`.

Whatever `conventions` a device has are applied by `storage`, which takes a word through the steps below. Lines of
symbols have no bytes, so `text` reverses and masks their symbols itself.

    symbols    put in the device's order     ordering.py    --reverse
               turned into bytes             packing.py     --pack
    bytes      the bits of each reversed     shuffling.py   --lsb-first
               xored with a mask             masks.py       --mask
               placed in a frame             layout.py      --layout

Reading takes the same steps backwards. Where frames have a marker, `captures` finds them first, and `whole_frames`
gathers the messages that fill one. The words of a binary code can skip the steps on symbols, and be encoded and
corrected as the bytes that they are (`Binary.read_packed`).

The other files help to tell the user that an input is not what the command says:

    recognition.py   it is text or a container, and not binary words (unless nearness.py finds codewords in it)
    sizes.py         its length suits frames of another size
    evidence.py      its repairs are those of noise, or of words read from the wrong place
"""
