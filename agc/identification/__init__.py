"""The search that leads from a few words to the name and the options of their code.

search.py joins these stages, which the words take in this order:

    samples.py   takes the first useful words of the input, and some from all over it
    readings.py  lists the ways in which their bytes may be symbols
    roots.py     finds, for each reading, the roots that many words share
    fits.py      finds the consecutive ones among those, the words that are clean, and their mask
    answers.py   names each such code, with the help of presets.py, and ranks it by evidence.py
    choosing.py  decodes the words with the best answers, and keeps those that the words leave open

If nothing fits a binary input, offsets.py finds where its words may begin. A NAND dump has a search of its own, in
pages.py, which starts from a word that seeds.py finds. device_files.py writes the answers of both as device files.
"""
