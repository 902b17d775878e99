"""A failure in the words of the person who has to mend it."""

import errno

_REMEDIES = {
    errno.ENOSPC: "free some space, or write to another disk",
    errno.EDQUOT: "free some space, or write to another disk",
    errno.EACCES: "check its permissions",
    errno.EROFS: "write to another folder",
    errno.ENOENT: "check the path",
}


def describe_failure(error: Exception) -> str:
    """One line that names the cause and, where there is one, the remedy."""
    if not isinstance(error, OSError) or not error.strerror:
        return str(error)
    place = f"{error.filename}: " if error.filename else ""
    remedy = f"; {_REMEDIES[error.errno]}" if error.errno in _REMEDIES else ""
    return f"{place}{error.strerror.lower()}{remedy}"
