"""Faults of the machine, such as a full disk or memory, as one message with a remedy."""

import errno
import os

_MAKE_ROOM = "Make room, or choose another place."
_REMEDIES = {
    errno.ENOSPC: _MAKE_ROOM,
    errno.EDQUOT: _MAKE_ROOM,
    errno.EFBIG: "Choose a place that allows larger files.",
    errno.EACCES: "Close it if it is open in a program such as Excel, or check the permissions.",
    errno.ENAMETOOLONG: "Choose a shorter name.",
}
_REMEDIES[errno.EBUSY] = _REMEDIES[errno.EACCES]  # the same file, seen through a mounted share
_NO_MEMORY = ("can't allocate memory", "not enough memory", "can't start new thread")


def cannot_write(path: os.PathLike[str], error: OSError) -> str:
    remedy = _REMEDIES.get(error.errno or 0, "Choose another place.")
    return f"{path}: cannot be written ({_cause(error)}). {remedy}"


def explained(error: BaseException) -> str | None:
    """None unless the machine is at fault."""
    if _is_lack_of_memory(error) or (error.__cause__ and _is_lack_of_memory(error.__cause__)):
        return (
            "The memory is full. Close other programs, use fewer --threads or a smaller library, "
            "or move to a larger machine. Finished runs are kept."
        )
    if isinstance(error, OSError) and error.errno:
        place = error.filename2 or error.filename or "A file cannot be read or written"
        remedy = _REMEDIES.get(error.errno, "Check the path and the disk.")
        return f"{place}: {_cause(error)}. {remedy}"
    if isinstance(error, UnicodeEncodeError) and "\udc80" <= error.object[error.start] <= "\udcff":
        return f"{error.object[:300]}: this name is not in UTF-8. Rename the file or folder."
    return None


def _cause(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)


def _is_lack_of_memory(error: BaseException) -> bool:
    if isinstance(error, RuntimeError):  # as torch and threading report it
        return any(words in str(error) for words in _NO_MEMORY)
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM
