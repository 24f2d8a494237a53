"""This package reads network files. The rest of LCG reaches it through `lcg.requests.reading` alone.

There is one way in:

1. `files` unpacks and decodes the bytes, and finds their format in `readers.READERS`, the one table of readers.
2. The format's reader splits the content into an `Entry` for each network.
3. An entry is parsed when it is asked for, by a module of `tables`, `graphs` or `arrays`, or by `requests`. These know
   how a format is spelt. Most of them come down to pairs, a matrix, measurements or positions.
4. `networks` knows what those four mean, whichever format they came from, and gives a `Document` or `Gains`.

A reader accepts a file only if it can account for every line and column. Where two readings are plausible and give
different networks, it raises an `InputError` that names both, and the flag that settles it.
"""
