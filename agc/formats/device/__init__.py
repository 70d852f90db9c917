"""Device files, which say where the words, the payload and the checks of a frame lie. docs/devices.md has the keys.

    description.py  reads the TOML into records, and refuses what is malformed
    places.py       lists the bits that the slices name, and refuses what does not fit together
    format.py       turns those into gather tables, and encodes and corrects such frames
    words.py        does that for one table of words, with the steps of raw/storage.py
    checks.py       computes a frame's CRC, and reads its length field
    packets.py      finds packets in noise; frames that follow each other are found by raw/capture.py
    decode.py, encode.py   do the two jobs

The files in built_in/ are the devices that have a name.
"""
