"""The ways in which a file can fail us."""


class FileError(Exception):
    """The file cannot be read as a whole. The message names the cause and the mend."""


class CellError(Exception):
    """One cell cannot be read. The rest of the file still can."""
