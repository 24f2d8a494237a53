"""These methods build schemes with many streams directly, where a search on the split network would be too large."""

MOST_STREAMS = 64  # A request can ask for no more.
MOST_DIMENSIONS = 256  # A server verifies no more by default, and exact ranks grow slow.
