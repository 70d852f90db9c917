"""Decoders that use how sure the receiver is of each symbol. docs/soft.md says what they promise.

catalog.py     their names, the codes that they apply to, and the meaning of --effort
costs.py       what it costs to take another symbol than the likeliest, from soft bits or from probabilities
contest.py     the cheapest codeword so far, and the rule that accepts or refuses it
patterns.py    gmd, chase and auto, which give altered words to the code's hard decoder
koetter_vardy.py   kv, which gives multiplicities to the interpolation of guruswami_sudan.py
"""
