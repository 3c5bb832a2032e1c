"""`ectplus retime`."""


def retime() -> None:
    """Move calls by seconds, so that braking meets starting."""
