"""mzML 1.1 (HUPO-PSI), with spectra or chromatograms."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from pathlib import Path

from diarena.data.run import ChromatogramRun, Run
from diarena.formats.files import opened
from diarena.formats.readers import RunReader
from diarena.formats.runs.assembly import assemble
from diarena.formats.runs.mzml_layout import Fetch
from diarena.formats.runs.mzml_records import Record, records
from diarena.formats.runs.options import RunOptions
from diarena.formats.runs.spectrum import Damage, Spectrum, Trace
from diarena.formats.runs.xml_runs import check_end, root_name
from diarena.log import log

_BATCH_BYTES = 1 << 20
_AHEAD_VALUES = 1 << 21  # of one batch
_MAX_DECODERS = 4  # more would only wait for the thread that scans


class MzmlReader(RunReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        return root_name(head) in ("mzML", "indexedmzML")

    def check(self, path: Path) -> None:
        check_end(path)

    def read(self, path: Path, options: RunOptions, threads: int) -> Run | ChromatogramRun:
        self.check(path)
        return assemble(path, parse_mzml(path, threads), options, threads)


def parse_mzml(path: Path, threads: int = 1) -> Iterator[Spectrum | Trace]:
    """All spectra and chromatograms, in file order."""
    with opened(path) as xml:
        yield from built(path, records(path, xml), threads)


def built(
    path: Path, found: Iterable[Record], threads: int = 1, fetch: Fetch | None = None
) -> Iterator[Spectrum | Trace]:
    """What the records hold, with their arrays decoded."""
    if threads == 1:
        for batch in _batches(path, found):
            yield from (_built(path, record, fetch) for record in batch)
        return
    decoders = min(threads, _MAX_DECODERS)
    with ThreadPoolExecutor(decoders) as pool:
        pending: deque[Future[Iterator[Spectrum | Trace]]] = deque()
        for batch in _batches(path, found):
            pending.append(pool.submit(_ahead, (_built(path, record, fetch) for record in batch)))
            if len(pending) > 2 * decoders:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()


def _ahead(items: Iterator[Spectrum | Trace]) -> Iterator[Spectrum | Trace]:
    """Decode now, but leave the rest for later if the batch unpacks to far more than is usual."""
    done, values = [], 0
    for item in items:
        done.append(item)
        values += len(item.intensity)
        if values > _AHEAD_VALUES:
            break
    return chain(done, items)


def _batches(path: Path, found: Iterable[Record]) -> Iterator[list[Record]]:
    batch: list[Record] = []
    size, warned = 0, False
    for record in found:
        if record.layout.per_minute is None and not warned:
            log.warning("%s, %s: times have no unit, and are read as seconds.", path, record.place)
            warned = True
        batch.append(record)
        size += record.size + 200
        if size > _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    yield batch


def _built(path: Path, record: Record, fetch: Fetch | None) -> Spectrum | Trace:
    try:
        return record.layout.build(record.values, fetch)
    except Damage as damage:
        raise damage.at(path, record.place) from None
