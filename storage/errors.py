class StoreError(Exception):
    """The database cannot be read or written. Whatever was being written is not acknowledged."""


class MissingStoreError(StoreError):
    """There is no such database, and none was created."""
