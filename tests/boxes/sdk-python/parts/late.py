"""A module that nothing imports during the build, in a namespace package."""


def invert(n: int) -> float:
    return 1 / n
