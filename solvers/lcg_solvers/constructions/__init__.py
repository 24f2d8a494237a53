"""These methods build schemes with many streams directly, where a search on the split network would be too large."""
