"""From a few words to the name and the options of their code.

The stages, in the order that the words take them:

    samples.py      the first useful words of the input, and some from all over it (spelling.py reads lines of text)
    readings.py     the ways in which their bytes may be symbols
    roots.py        for each reading, the roots that many words share (with the arithmetic of fields.py)
    runs.py         the consecutive ones among those
    fits.py         which words are clean, and under which mask
    naming.py       a name for each such code, or one of presets.py
    answers.py      that name with the conventions of the stored words, and its rank
    evidence.py     how plain an answer is, and how seldom noise would give it
    confirming.py   decoding the words with that name and those options
    choosing.py     the best answer, and the others that the words leave open

search.py joins them.
"""
