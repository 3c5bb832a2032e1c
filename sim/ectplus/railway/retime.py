"""What `ectplus retime` may change."""

from ectplus.railway.settings import Settings, setting


class Retime(Settings):
    """The limits within which `ectplus retime` moves calls. Other commands ignore it."""

    later_s: float = setting(30.0, "How much later a call may be", ge=0, le=300)
    earlier_s: float = setting(0.0, "How much earlier a call may be", ge=0, le=300)
