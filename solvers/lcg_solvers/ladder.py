"""The first release's manual names `Ladder`, so that name stays importable. New code says `SearchState`."""

from lcg_solvers.state import SearchState as Ladder

__all__ = ["Ladder"]
