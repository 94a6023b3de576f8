"""Writers of the files that headsets and LabRecorder make, from their formats' descriptions."""

import re
import struct

import numpy as np

CAP = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
UNICORN_HEADER = [f"EEG {i}" for i in range(1, 9)]
UNICORN_HEADER += [f"{sensor} {axis}" for sensor in ("ACC", "GYR") for axis in "XYZ"]
UNICORN_HEADER += ["BAT", "CNT", "VALID", "DT", "TRIG"]
SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("Müller, 5 µV\n" + text).encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "tabs, decimal commas": lambda text: text.replace(",", "\t").replace(".", ",").encode(),
    "quotes": lambda text: re.sub(r"[^,\n]+", lambda m: f'"{m[0]}"', text).encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "title": lambda text: f"Pilot study 2024\nSubject,7\n\n{text}".encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n").encode(),
    "trailing separators": lambda text: text.replace("\n", ",,\n").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "zeros after a crash": lambda text: text.encode() + bytes(100),
}


def noise(n_channels, n_times, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (n_channels, n_times)).round(3)


def unicorn_columns(n_times, seed=0):
    """The Recorder's 19 columns; the first 17 are also the LSL stream's."""
    rng = np.random.default_rng(seed)
    columns = np.zeros((19, n_times))
    columns[:8] = noise(8, n_times, seed) + 120_000
    columns[8:11] = rng.normal([[-0.1], [0.95], [-0.3]], 0.01, (3, n_times))
    columns[11:14] = rng.normal(0, 3, (3, n_times))
    columns[14], columns[15], columns[16] = 66.667, np.arange(1, n_times + 1), 1
    columns[17] = rng.exponential(4, n_times)
    return columns.round(3)


def write_table(path, columns, header=None, *, above="", separator=",", fmt="%.3f"):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8") as file:
        file.write(above + (separator.join(header) + "\n" if header else ""))
        np.savetxt(file, np.transpose(columns), fmt, separator)
    return path


def write_edf(path, data, names, sfreq=250, *, unit="uV", annotations=()):
    import edfio

    path.parent.mkdir(parents=True, exist_ok=True)
    rates = np.broadcast_to(sfreq, len(names))
    signals = [
        edfio.EdfSignal(np.asarray(row, float), float(rate), label=name, physical_dimension=unit)
        for row, name, rate in zip(data, names, rates, strict=True)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*row) for row in annotations]).write(path)
    return path


def xdf_stream(
    values, stamps, *, name="amp", type="EEG", sfreq=250, channels=(), offsets=(), desc=""
):
    """`values` is (channels, samples), or a list of texts; `channels` is (label, type, unit)s."""
    return locals()


def xdf_markers(markers, **options):
    stamps, texts = zip(*markers, strict=True)
    return xdf_stream(
        list(texts), stamps, **{"name": "task", "type": "Markers", "sfreq": 0} | options
    )


def write_xdf(path, *streams):
    with path.open("wb") as file:

        def chunk(tag, body):
            file.write(struct.pack("<BQH", 8, len(body) + 2, tag) + body)

        file.write(b"XDF:")
        chunk(1, b"<info><version>1.0</version></info>")
        for number, stream in enumerate(streams, 1):
            key, values, stamps = struct.pack("<I", number), stream["values"], stream["stamps"]
            is_text = isinstance(values, list)
            described = "".join(
                "<channel><label>{}</label><type>{}</type><unit>{}</unit></channel>".format(*row)
                for row in stream["channels"]
            )
            header = (
                f"<info><name>{stream['name']}</name><type>{stream['type']}</type><channel_count>"
                f"{1 if is_text else len(values)}</channel_count><nominal_srate>{stream['sfreq']}"
                f"</nominal_srate><channel_format>{'string' if is_text else 'double64'}"
                f"</channel_format><desc><channels>{described}</channels>{stream['desc']}"
                "</desc></info>"
            )
            chunk(2, key + header.encode())
            for start in range(0, len(stamps), 125):
                times = stamps[start : start + 125]
                if is_text:
                    texts = [text.encode() for text in values[start : start + 125]]
                    body = b"".join(
                        struct.pack("<BdBI", 8, time, 4, len(text)) + text
                        for time, text in zip(times, texts, strict=True)
                    )
                else:
                    rows = np.zeros(len(times), [("n", "u1"), ("x", "<f8", 1 + len(values))])
                    rows["n"], rows["x"] = 8, np.c_[times, values[:, start : start + 125].T]
                    body = rows.tobytes()
                chunk(3, key + struct.pack("<BI", 4, len(times)) + body)
            for time, offset in stream["offsets"]:
                chunk(4, key + struct.pack("<dd", time, offset))
            chunk(6, key + f"<info><sample_count>{len(stamps)}</sample_count></info>".encode())
    return path
