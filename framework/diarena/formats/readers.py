"""The contract of file readers. A format is recognised by content, never by its suffix alone."""

from __future__ import annotations

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diarena import registry
from diarena.formats.files import head
from diarena.log import log

if TYPE_CHECKING:
    from diarena.data.library import Library
    from diarena.data.run import ChromatogramRun, Run
    from diarena.formats.libraries.options import LibraryOptions
    from diarena.formats.runs.options import RunOptions


class Reader(ABC):
    @abstractmethod
    def recognises(self, path: Path, head: bytes) -> bool:
        """Tell by its content whether a file is in this format.

        Parameters
        ----------
        path
            The file or folder.
        head
            The start of the file, after gzip or bzip2. It is empty for a folder.

        Returns
        -------
        bool
            Whether this reader is to read it.
        """


class RunReader(Reader):
    """Reads one file format of runs.

    The first reader that recognises a file reads it. Those of plugins are asked before the built-in
    ones.

    Examples
    --------
    >>> class NumpyRun(api.RunReader):
    ...     "Finished traces, as the arrays of a ChromatogramRun in an .npz file."
    ...     def recognises(self, path, head):
    ...         return head.startswith(b"PK") and "product_mz" in np.load(path)
    ...     def read(self, path, options, threads):
    ...         return api.ChromatogramRun(path.stem, **np.load(path))
    >>> trace = {"level": [2], "precursor_mz": [500.3], "product_mz": [603.3], "offsets": [0, 2]}
    >>> np.savez("traces.npz", **trace, rt=[1.0, 1.1], intensity=[40.0, 90.0])
    >>> _ = diarena.use_plugin(NumpyRun)
    >>> api.read_run("traces.npz").intensity.tolist()
    [40.0, 90.0]
    """

    def check(self, path: Path) -> None:
        """Raise InputError for a fault that shows without reading it all, such as a cut-off end.

        Parameters
        ----------
        path
            A file that this reader recognises.
        """

    @abstractmethod
    def read(self, path: Path, options: RunOptions, threads: int) -> Run | ChromatogramRun:
        """Read the whole run. Raise InputError for a faulty file.

        Parameters
        ----------
        path
            A file that this reader recognises.
        options
            The recipe's `input` section.
        threads
            How many may be used.

        Returns
        -------
        Run or ChromatogramRun
            Centroided spectra, indexed with `Window.from_spectra`; or finished traces.
        """


class LibraryReader(Reader):
    """Reads one file format of spectral libraries.

    The first reader that recognises a file reads it. Those of plugins are asked before the built-in
    ones.

    Examples
    --------
    >>> class PeptideList(api.LibraryReader):
    ...     "Unmodified peptides, taken as doubly charged and with the ions y3 to y6."
    ...     def recognises(self, path, head):
    ...         return head.startswith(b"#peptides")
    ...     def read(self, path, options):
    ...         names = pd.Series(api.read_text(path).split()[1:])
    ...         peptides = api.Peptides.parse(names)
    ...         table = pd.DataFrame({"modified_sequence": names, "sequence": names, "charge": 2})
    ...         table["mz"] = peptides.masses() / 2 + api.PROTON
    ...         owner, place = np.divmod(np.arange(4 * len(names)), 4)
    ...         mz = peptides.fragment_mz(owner, ord("y"), place + 3, 1, 0.0)
    ...         ions = api.Fragments.build(mz, 1, ord("y"), place + 3)
    ...         return api.Library.build(table, owner, ions)
    >>> _ = Path("list.txt").write_text("#peptides LVNELTEFAK")
    >>> _ = diarena.use_plugin(PeptideList)
    >>> diarena.read_library("list.txt").precursors["mz"].round(2).tolist()
    [582.32]
    """

    @abstractmethod
    def read(self, path: Path, options: LibraryOptions) -> Library:
        """Read the whole library. Raise InputError for a faulty file.

        Parameters
        ----------
        path
            A file that this reader recognises.
        options
            The recipe's `library` section.

        Returns
        -------
        Library
            As `Library.build` makes it, with the file's own decoys if it has any.
        """


def reader_for(path: Path, kind: str) -> tuple[str, Any] | None:
    """The first reader of the hook `diarena_<kind>_readers` that recognises the file, by name.

    Ours come last, as the one for tables takes any table.
    """
    start, hook = head(path), f"{kind}_readers"
    readers, ours = registry.implementations(hook), registry.built_in(hook)
    for name in sorted(readers, key=lambda name: name in ours):
        try:
            if (reader := readers[name]()).recognises(path, start):
                return name, reader
        except Exception as error:
            if name in ours:
                raise
            log.warning("The %s reader '%s' is passed over: it failed (%r).", kind, name, error)
    return None
