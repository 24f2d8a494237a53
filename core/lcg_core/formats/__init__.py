"""The readers of network files. The rest of LCG reaches them through `lcg.reading` alone.

`files` turns bytes into entries, one for each network. An `Entry` picks its reader, which returns a `Document`.
"""
