"""The first release's manual names `Job`, so it stays importable from here. Its home is `lcg.solving.job`."""

from lcg.solving.job import Job

__all__ = ["Job"]
