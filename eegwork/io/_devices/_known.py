"""The table of devices, which the readers and the live stream consult. A headset is one entry.

Where several entries fit, the first counts. A cap is given only where the headset fixes its
electrodes and no other board has the same layout and rate: an OpenBCI board's leads may be anywhere
on the head.
"""

from eegwork.io._devices import _exports, _unicorn
from eegwork.io._devices._device import Board, Device, Export, Stream, has_header

_MUSE = "TP9 AF7 AF8 TP10"

DEVICES = [
    Device(
        "Unicorn",
        250.0,
        cap="Fz C3 Cz C4 Pz PO7 Oz PO8",
        unit="uV",
        software="Unicorn Recorder",
        labels=_unicorn.has_its_labels,
        stream=Stream(r"unicorn|^UN-\d", _unicorn.COLUMNS, type="Data", may_swap=("BAT", "CNT")),
        boards=(Board(19, 8, first=0, counter=15, names=_unicorn.COLUMNS, is_common=True),),
        content=_unicorn.columns_by_content,
    ),
    Device(
        "Cyton",
        250.0,
        boards=(Board(24, 8, n_motion=3, is_common=True),),
        # The program writes the same table for each of OpenBCI's boards, and states the rate.
        exports=(Export("OpenBCI GUI", _exports.openbci_columns, "uV", pads_with_zeros=True),),
    ),
    Device("Cyton and Daisy", 125.0, boards=(Board(32, 16, n_motion=3, is_common=True),)),
    Device("Ganglion", 200.0, boards=(Board(15, 4, n_motion=3, is_common=True),)),
    Device("Emotiv", exports=(Export("Emotiv", _exports.emotiv_columns, "uV"),)),
    Device(
        "Muse",
        256.0,
        cap=_MUSE,
        boards=(Board(8, 4, is_common=True),),
        exports=(
            Export("Mind Monitor", has_header("RAW_TP9"), "uV"),
            Export("muse-lsl", has_header("timestamps", *_MUSE.split()), sfreq=256.0),
            # Without stamps, it may be the first Muse's 220 Hz.
            Export("table", _exports.has_times_and_only(_MUSE), sfreq=256.0),
        ),
    ),
    Device(
        "Bitbrain",
        exports=(
            Export(
                "Bitbrain",
                has_header("timestamp", "sequence", "battery", "flags", "EEG-ch1"),
                "uV",
                sfreq=256.0,
            ),
        ),
    ),
    Device("FreeEEG32", 512.0, boards=(Board(35, 32, is_common=True),)),
    Device("Muse 2016", 256.0, cap=_MUSE, boards=(Board(7, 4),)),
    Device("Muse S Athena", 256.0, cap=_MUSE, boards=(Board(11, 4),)),
    Device("Crown", 256.0, cap="CP3 C3 F5 PO3 PO4 F6 C4 CP4", boards=(Board(12, 8),)),
    Device("Notion or Explore", 250.0, boards=(Board(12, 8),)),
    Device("BrainBit", 250.0, cap="T3 T4 O1 O2", boards=(Board(12, 4),)),
    Device("BrainBit or Explore", 250.0, boards=(Board(8, 4),)),
    Device("Explore Plus", 250.0, boards=(Board(36, 32),)),
    Device("Enophone", 250.0, cap="A2 A1 C4 C3", boards=(Board(7, 4),)),
    Device("Ganglion by WiFi", 1600.0, boards=(Board(25, 4, n_motion=3),)),
    Device("NTL", 250.0, boards=(Board(25, 8, n_motion=3),)),
    Device("PiEEG or Synchroni", 250.0, boards=(Board(11, 8),)),
    Device("Synchroni Octo", 250.0, boards=(Board(11, 7),)),
    Device("Synchroni Trio", 250.0, boards=(Board(6, 2),)),
    Device("Callibri or Synchroni Uno", 250.0, boards=(Board(4, 1),)),
    Device("OB3000", 500.0, boards=(Board(27, 23),)),
    Device("Knight", 125.0, boards=(Board(13, 8), Board(22, 8))),
    Device("BioListener", 500.0, boards=(Board(13, 8),)),
    Device("Galea", 250.0, boards=(Board(29, 16, first=9),)),
    Device("ANT Neuro", 4096.0, boards=(Board(34, 24),)),
    Device("FreeEEG128", 256.0, boards=(Board(131, 128),)),
    Device(
        "ANT Neuro",
        2000.0,
        boards=(
            Board(14, 8),
            Board(22, 16),
            Board(38, 32),
            Board(62, 32),
            Board(70, 64),
            Board(94, 64),
        ),
    ),
]
