"""Readers of counts. Each copies what its source wrote into a kind of `Written` data.

`qfid.formats.recordings` then interprets that, in the same way for every source.
"""
