"""The energy of training, as codecarbon's offline tracker estimates it.

Even that tracker sends data or writes files where a ``.codecarbon.config`` or a ``CODECARBON_``
variable tells it to. An argument overrides both, so every one is given. A later release may have
more such settings: before raising `VERSION`, here and in pyproject.toml, read its source.
"""

import importlib.metadata
import tempfile
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from eegwork._optional import import_extra

VERSION = "3.3.3"
_UNKNOWN_CPU = 85  # watts, which codecarbon itself assumes

T = TypeVar("T")


def settings() -> dict[str, Any]:
    """Return the tracker's arguments, in new lists, since it appends to them."""
    return {
        # No file, API, Prometheus, Logfire or other receiver.
        "output_methods": [],
        "output_handlers": [],
        "emissions_endpoint": None,
        "live_output_file": None,
        "api_call_interval": -1,
        "api_endpoint": "",
        "api_key": "",
        "prometheus_url": "",
        "logging_logger": None,
        "metadata": None,
        "output_dir": tempfile.gettempdir(),  # it has to exist, and nothing is written there
        "allow_multiple_runs": True,  # otherwise it takes a lock file, and the signal handlers
        # No place, and no carbon intensity from Electricity Maps or the National Grid.
        "electricitymaps_api_token": "",  # with None, it looks for a token under an older name
        "use_national_grid_eso_api": False,
        "force_carbon_intensity_g_co2e_kwh": 0.0,
        "country_iso_code": None,
        "country_2letter_iso_code": None,
        "region": None,
        "cloud_provider": None,
        "cloud_region": None,
        # This process's share of the rated power. The meters would count other programs too, and
        # some of them call sudo or write a log.
        "tracking_mode": "process",
        "force_mode_cpu_load": True,
        "force_mode_constant": False,
        "force_ram_power": None,
        "gpu_ids": None,
        "pue": 1.0,
        "measure_power_secs": 15.0,
        "log_level": "error",
    }


def with_energy(function: Callable[[], T], *, on_gpu: bool) -> tuple[T, float]:
    """Call `function`; return its result, and the watt-hours that it is estimated to have taken."""
    tracker = _offline_tracker()
    tracker.start()
    try:
        result = function()
    finally:
        tracker.stop()
    if (found := getattr(tracker, "final_emissions_data", None)) is None:  # it hides its errors
        raise RuntimeError("codecarbon gave no estimate on this machine. Set track_energy=False.")
    gpu = found.gpu_energy if on_gpu else 0.0
    return result, 1000 * float(found.cpu_energy + found.ram_energy + gpu)


def _offline_tracker() -> Any:
    with suppress(importlib.metadata.PackageNotFoundError):  # the import below names the extra
        if (version := importlib.metadata.version("codecarbon")) != VERSION:
            raise ImportError(
                f"track_energy=True needs codecarbon {VERSION}, the release that is known to stay "
                f"offline, and this is {version}. The extra eegwork[energy] installs it."
            )
    codecarbon = import_extra("codecarbon", "energy", "track_energy=True")
    from codecarbon.core import cpu, hardware_cache, util
    from codecarbon.external.logger import set_logger_level

    if util.SLURM_JOB_ID is not None:
        raise RuntimeError(
            "In a Slurm job, codecarbon asks the cluster's controller over the network. Unset "
            "SLURM_JOB_ID and SLURM_JOBID before Python starts, or set track_energy=False."
        )
    set_logger_level("error")
    # Without a rated power, it would turn to the meters after all.
    watts = None if hardware_cache.get_cached_tdp(cpu).tdp else _UNKNOWN_CPU
    return codecarbon.OfflineEmissionsTracker(**settings(), force_cpu_power=watts)
