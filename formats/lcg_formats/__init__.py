"""This package reads network files. The rest of LCG reaches it through `lcg_formats.reading` alone.

`files` finds a file's format in the table of `readers`, and makes an `Entry` for each network in it. `tables`,
`graphs`, `arrays` and `requests` know how formats are spelt, and `networks` knows what their numbers mean.
"""
