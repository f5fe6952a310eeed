"""The many ways to write a modified sequence, reduced to one syntax. Names are left as they are."""

import re
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

_BRACKETS = str.maketrans("[]{}", "()()")
_TAG = r"\((?:[^()]|\([^()]*\))+\)"
_SIMPLE = rf"^(?:{_TAG})*(?:[A-Z](?:{_TAG})*)+$"

# ProForma's labile and unplaced modifications, and its ranges, give no fragment masses.
_UNPLACED = r"^\{|\]\?|\]\^|\([A-Z]+\)\[|//"
_FLANKED = re.compile(r"[A-Z_-]\.(.+)\.[A-Z_-]")
_CHARGE = re.compile(r"/\d+(\(.*\))?$")
_FIXED = re.compile(r"<(\(.+?\))@([A-Z](?:,[A-Z])*)>")
_TOKEN = re.compile(rf"([A-Za-z])|({_TAG})|([+-]\d+(?:\.\d+)?|[*#@^~$])|[-._ ]", re.ASCII)


def bracketed(spellings: pa.Array) -> pa.Array:
    """Each in the syntax that `Peptides.split` takes; null where it is not a peptide."""
    text = pc.utf8_trim(spellings, "_ ")
    unplaced = pc.match_substring_regex(text, _UNPLACED)
    for old, new in ("[(", "])"):
        text = pc.replace_substring(text, old, new)
    unusual = pc.invert(pc.match_substring_regex(text, _SIMPLE))
    rewritten = [_rewritten(spelling) for spelling in text.filter(unusual).to_pylist()]
    text = pc.replace_with_mask(text, unusual, pa.array(rewritten, text.type))
    return pc.if_else(unplaced, None, text)


def _rewritten(spelling: str) -> str | None:
    text = _CHARGE.sub("", spelling.translate(_BRACKETS))
    fixed = {site: tag for tag, sites in _FIXED.findall(text) for site in sites.split(",")}
    text = _FIXED.sub("", text)
    if flanked := _FLANKED.fullmatch(text):
        text = flanked[1]
    if re.sub(_TAG, "", text).islower():
        text = _TOKEN.sub(lambda token: token[0].upper() if token[1] else token[0], text)
    n_term = body = c_term = ""
    ended, place = False, 0
    while place < len(text):
        if (token := _TOKEN.match(text, place)) is None:
            return None
        place = token.end()
        letter, tag = token[1], token[2] or (token[3] and f"({token[3]})")
        if tag and ended:
            c_term += tag
        elif tag:
            n_term, body = (n_term, body + tag) if body else (n_term + tag, body)
        elif letter and letter.isupper() and not ended:
            body += letter + fixed.get(letter, "")
        elif letter and letter != ("c" if body else "n"):
            return None
        else:
            ended = bool(body)
    return n_term + body + (c_term and f".{c_term}") if body else None


def with_modifications(sequence: str, placed: Iterable[tuple[int, str]]) -> str:
    """Names at places from 1; at 0 for the N terminus, and past the end for the C terminus."""
    slots = ["", *sequence, ""]
    for place, name in placed:
        slots[min(max(place, 0), len(sequence) + 1)] += f"({name})"
    return "".join(slots[:-1]) + (slots[-1] and f".{slots[-1]}")


def letters_of(spelling: str) -> str:
    return re.sub(rf"{_TAG}|[^A-Z]", "", spelling.translate(_BRACKETS))
