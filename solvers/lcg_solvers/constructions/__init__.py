"""These methods build schemes with many streams directly, where a search on the split network would be too large.

Each is a generator that offers its schemes to the state, and yields the work of each step.
"""

MOST_STREAMS = 64  # A request can ask for no more.
MOST_DIMENSIONS = 256  # A server verifies no more by default, and exact ranks grow slow.
