"""The containers: continuous recordings, and the rows cut from them."""

from eegwork._cache._config import config_context, set_config
from eegwork._cache._store import cache_info, clear_cache
from eegwork._optional import keep_importable as _keep_importable
from eegwork.data._layout import make_windows
from eegwork.data._recording import Recording
from eegwork.data._trials import make_trials
from eegwork.data._windows import Windows

__all__ = [
    "Recording",
    "Windows",
    "cache_info",
    "clear_cache",
    "config_context",
    "make_trials",
    "make_windows",
    "set_config",
]

# A result of 0.1 that has been printed holds these.
_keep_importable(__name__, {"_rows": ("Rows", "eegwork._core._rows")})
