"""A script that streams a Thermo file: per scan a line of JSON, then m/z and intensities.

Its arguments are the file and 1 or 0, for with or without peaks. It imports nothing of Diarena.
"""

import json
import sys

import numpy as np

_FIELDS = (
    *("scan_number", "ms_level", "retention_time", "polarity", "filter_string", "scan_mode"),
    *("isolation_target_mz", "isolation_width", "faims_cv"),
)


def _stream(path: str, with_peaks: bool) -> None:
    import opentfraw

    raw = opentfraw.RawFile(path)
    table = raw.scan_table()
    for row in zip(*(table[field] for field in _FIELDS), strict=True):
        scan = dict(zip(_FIELDS, row, strict=True))
        peaks = raw.peaks(scan["scan_number"]) if with_peaks else ((), ())
        profile = with_peaks and not len(peaks[0]) and scan["scan_mode"] == "profile"
        if profile:
            peaks = raw.profile(scan["scan_number"])
        data = np.array(peaks, np.float64)
        _send(scan | {"peaks": data.shape[1], "profile": profile}, data.tobytes())


def _send(header: object, data: bytes = b"") -> None:
    sys.stdout.buffer.write(json.dumps(header).encode() + b"\n" + data)


if __name__ == "__main__":
    try:
        _stream(sys.argv[1], sys.argv[2] == "1")
    except BaseException as error:  # a panic in Rust is not an Exception
        _send({"error": " ".join(str(error).split())[:200]})
        sys.exit(1)
