"""The many ways to write a modified sequence, reduced to one syntax. Names are left as they are."""

import re
from collections.abc import Callable, Iterable

import pyarrow as pa
import pyarrow.compute as pc

_BRACKETS = str.maketrans("[]{}", "()()")
_TAG = r"\((?:[^()]|\([^()]*\))+\)"
_SIMPLE = rf"^(?:{_TAG})*(?:[A-Z](?:{_TAG})*)+$"

# What only ProForma has: a global, labile or unplaced modification, a name, or a range.
_PROFORMA = r"^[<{]|^\(>|\][?^]|\(\?[A-Z]|\((?:[A-Z](?:\[[^\]]*\])*)+\)\["
_FLANKED = re.compile(r"[A-Z_-]\.(.+)\.[A-Z_-]")
_CHARGE = re.compile(r"/\d+(\(.*\))?$")
_TOKEN = re.compile(rf"([A-Za-z])|({_TAG})|([+-]\d+(?:\.\d+)?|[*#@^~$])|[-._ ]", re.ASCII)


def bracketed(spellings: pa.Array) -> pa.Array:
    """Each in the syntax that `Peptides.split` takes; null where it is not a peptide."""
    text = written = pc.utf8_trim(spellings, "_ ")
    is_proforma = pc.match_substring_regex(written, _PROFORMA)
    for old, new in ("[(", "])"):
        text = pc.replace_substring(text, old, new)
    unusual = pc.invert(pc.or_(is_proforma, pc.match_substring_regex(text, _SIMPLE)))
    for chosen, rewrite in ((unusual, _rewritten), (is_proforma, _from_proforma)):
        text = pc.replace_with_mask(text, chosen, _mapped(written.filter(chosen), rewrite))
    return text


def _mapped(spellings: pa.Array, rewrite: Callable[[str], str | None]) -> pa.Array:
    """Python sees each distinct spelling once."""
    encoded = spellings.dictionary_encode()
    rewritten = [rewrite(spelling) for spelling in encoded.dictionary.to_pylist()]
    return pa.array(rewritten, spellings.type).take(encoded.indices)


def _from_proforma(spelling: str) -> str | None:
    from diarena.chemistry.proforma import peptidoform

    if (found := peptidoform(spelling)) is None:
        return None
    placed = [(place, tag.translate(_BRACKETS)) for place, tag in found[1]]
    balanced = all(re.fullmatch(_TAG, f"({tag})") for _, tag in placed)
    return with_modifications(found[0], placed) if balanced else None


def _rewritten(spelling: str) -> str | None:
    text = _CHARGE.sub("", spelling.translate(_BRACKETS))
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
            body += letter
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
