GONE = "HTTP 410; nothing more is sent there until `sprtmon alerts retry`"  # stored, and looked for


class DeliveryError(Exception):
    """Its text never quotes a URL, which can hold a token."""

    def __init__(self, cause: str, permanent: bool = False, retry_after: float = 0.0) -> None:
        super().__init__(cause)
        self.permanent, self.retry_after = permanent, retry_after
