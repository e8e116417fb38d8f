"""CHARMM's wildcards, in selections and in parameter files."""

from functools import lru_cache

WILDCARDS = frozenset("*%#+")


@lru_cache(maxsize=4096)
def fits(pattern: str, word: str) -> bool:
    """Wildcards: * any text, % one character, # any digits, + one digit."""
    ends = {0}  # the lengths of the word that the pattern so far can stand for
    for sign in pattern:
        takes = {"*": lambda _: True, "%": lambda _: True, "#": str.isdigit, "+": str.isdigit}.get(sign)
        if sign in "*#" and takes is not None:
            for at, character in enumerate(word):
                if at in ends and takes(character):
                    ends.add(at + 1)
        else:
            ends = {at + 1 for at in ends if at < len(word) and (takes or sign.__eq__)(word[at])}
    return len(word) in ends
