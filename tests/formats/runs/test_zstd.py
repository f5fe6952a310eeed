import base64
import struct

import numpy as np
import pyarrow as pa
import pytest

from diarena.formats.runs import binary
from diarena.formats.runs.binary import Encoding, decode
from diarena.formats.runs.spectrum import Damage
from formats.runs import run_files
from formats.runs.run_files import assert_holds, cv, dia, mzml, numpressed


def packed(data):
    return pa.compress(data, "zstd", asbytes=True)


def shuffled(values, code):
    each = [struct.pack("<" + code, value) for value in values]
    return bytes(value[i] for i in range(struct.calcsize(code)) for value in each)


def dictionary(values, code, index="B"):
    distinct = sorted(set(values))
    head = struct.pack("<QQ", 16 + len(distinct) * struct.calcsize(code), len(distinct))
    return head + shuffled(distinct, code) + shuffled(map(distinct.index, values), index)


@pytest.mark.parametrize(
    ("accession", "arrange", "rtol"),
    [
        ("MS:1003780", lambda values: struct.pack(f"<{len(values)}d", *values), 0),
        ("MS:1003781", lambda values: shuffled(values, "d"), 0),
        ("MS:1003782", lambda values: dictionary(values, "d"), 0),
        ("MS:1003783", lambda values: numpressed(values, "linear"), 1e-5),
        ("MS:1003784", lambda values: numpressed(values, "pic"), 3e-3),
        ("MS:1003785", lambda values: numpressed(values, "slof"), 3e-4),
    ],
)
def test_each_kind_of_zstd_is_read(read, monkeypatch, accession, arrange, rtol):
    def array_xml(kind, values, codec):
        text = base64.b64encode(packed(arrange(values.tolist()))).decode()
        terms = kind + cv(accession) + cv("MS:1000523")
        return f"<binaryDataArray>{terms}<binary>{text}</binary></binaryDataArray>"

    monkeypatch.setattr(run_files, "array_xml", array_xml)
    assert_holds(read(mzml(dia())), dia(), rtol)


@pytest.mark.parametrize(("count", "index"), [(255, "B"), (256, "B"), (256, "H"), (257, "H")])
def test_the_width_of_a_dictionarys_indices(count, index):
    values = [*range(count, 0, -1), 7, 7]
    data = packed(dictionary(values, "f", index))
    assert decode(data, Encoding("<f4", zstd="dictionary"), len(values)).tolist() == values


@pytest.mark.parametrize(
    ("data", "kind", "cause"),
    [
        (packed(np.arange(99.0).tobytes())[:-9], "plain", "cut off or damaged"),
        (b"not a frame", "plain", "cut off or damaged"),
        (packed(bytes(9)), "shuffled", "middle of a number"),
        (packed(dictionary([1, 2], "d") + b"\2"), "dictionary", "is damaged"),
        (packed(struct.pack("<QQ", 96, 10)), "dictionary", "is damaged"),
        (packed(bytes(1 << 20)), "plain", "beyond the limit"),
    ],
    ids=range(6),
)
def test_damage_is_named(monkeypatch, data, kind, cause):
    monkeypatch.setattr(binary, "_MAX_BYTES", 1 << 12)
    with pytest.raises(Damage, match=cause):
        decode(data, Encoding(zstd=kind))
