"""Cluster files of the first release name this proxy callback. It adds nothing, and they may drop it."""


def middlewares() -> list[object]:
    return []
