"""The journal's exceptions."""


class JournalError(ValueError):
    """A journal can't be used: it is damaged, of another run, too new, or has another writer.

    The file is left as it was.
    """


class MissingFeasibleError(JournalError):
    """The run had a feasible function, and none was given again."""
