"""The linear algebra that several engines share."""
