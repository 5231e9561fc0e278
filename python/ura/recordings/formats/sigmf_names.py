"""The names of SigMF files."""

META = ".sigmf-meta"
DATA = ".sigmf-data"
COLLECTION = ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def has_suffix(name: object, *suffixes: str) -> bool:
    """Whether a name ends in one of `suffixes`, in any letter case."""
    return str(name).lower().endswith(suffixes)


def base_name(name: object) -> str:
    """A recording's name without its SigMF suffix. Other dots are part of the name."""
    for suffix in (META, DATA, COLLECTION, *ARCHIVES):
        if has_suffix(name, suffix):
            return str(name)[: -len(suffix)]
    return str(name)
