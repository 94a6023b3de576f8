"""Each stage beside its peers, on one thread with the cache off. Needs the extra `test`.

Ours run on the whole workload. The peers are slower, and run on one recording of it, in batches.
"""

import warnings

import mne
import numpy as np
from _speed import all_features, cpu_time, print_machine, seconds, workload
from mne_connectivity import spectral_connectivity_time
from mne_features.univariate import compute_pow_freq_bands
from scipy import fft, signal
from specparam import SpectralGroupModel
from threadpoolctl import threadpool_limits

import eegwork as ew

SFREQ = 250
BANDS = np.array(list(ew.dsp.BANDS.values()))
FIRST, SECOND = np.triu_indices(8, 1)


def band_means(freqs, values):
    return [values[..., (freqs >= low) & (freqs < high)].mean(axis=-1) for low, high in BANDS]


def scipy_power(epochs):
    return band_means(*signal.welch(epochs, SFREQ, nperseg=625))


def mne_features_power(epochs):
    options = {"welch_n_fft": 625, "welch_n_per_seg": 625, "welch_n_overlap": 312}
    return [compute_pow_freq_bands(SFREQ, e, BANDS, False, psd_params=options) for e in epochs]


def scipy_plv(epochs):
    results = []
    for band in BANDS:
        sos = signal.butter(4, band, "bandpass", fs=SFREQ, output="sos")
        phasors = signal.hilbert(signal.sosfiltfilt(sos, epochs))
        phasors /= np.abs(phasors)
        results.append(np.abs(phasors @ phasors.conj().swapaxes(1, 2))[:, FIRST, SECOND])
    return results


def scipy_plv_by_pair(epochs):
    results = []
    for band in BANDS:
        sos = signal.butter(4, band, "bandpass", fs=SFREQ, output="sos")
        phasors = np.exp(1j * np.angle(signal.hilbert(signal.sosfiltfilt(sos, epochs))))
        results.append(np.abs((phasors[:, FIRST] * phasors[:, SECOND].conj()).mean(axis=-1)))
    return results


def mne_plv(epochs):
    freqs = BANDS.mean(axis=1)
    return spectral_connectivity_time(
        epochs, freqs, "plv", indices=(FIRST, SECOND), sfreq=SFREQ, n_cycles=freqs / 2
    )


def scipy_coherence(epochs):
    return band_means(*signal.coherence(epochs[:, FIRST], epochs[:, SECOND], SFREQ, nperseg=250))


def tensorpac_pac(epochs):
    from tensorpac import Pac

    peer = Pac(idpac=(2, 0, 0), f_pha=[4, 8], f_amp=[30, 45], verbose="error")
    return peer.filterfit(SFREQ, epochs.reshape(-1, epochs.shape[-1]), n_jobs=1, verbose="error")


def mne_filter(data):
    notched = mne.filter.notch_filter(data, SFREQ, [50, 100])
    return mne.filter.filter_data(notched, SFREQ, 1, 45, copy=False)


def specparam_fit(epochs):
    freqs, psd = signal.welch(epochs.reshape(-1, epochs.shape[-1]), SFREQ, nperseg=625)
    options = {"peak_width_limits": (1, 8), "max_n_peaks": 6, "min_peak_height": 0.1}
    SpectralGroupModel(verbose=False, **options).fit(freqs, psd, [2, 30])


def against_specparam(epochs):
    """Return a line of the table, in CPU time from the samples on. specparam gets ten windows."""
    stage, few = ew.Aperiodic(sfreq=SFREQ), epochs[:: len(epochs) // 10][:10]
    own, theirs = [], []
    for _ in range(3):
        own.append(cpu_time(stage.fit_transform, epochs)[0] / len(epochs) * 1e6)
        theirs.append(cpu_time(specparam_fit, few)[0] / len(few) * 1e6)
    return "Aperiodic", min(own), "specparam", min(theirs)


def main():
    mne.set_log_level("error")
    warnings.filterwarnings("ignore", module="tensorpac")
    print_machine()
    X, _, _ = workload()
    recording = ew.datasets.make_nback_study(1)[0]
    epochs = np.asarray(ew.make_windows(recording)[0])
    batches = np.array_split(epochs, 10)
    print(X)

    def peer(function):
        return seconds(lambda: [function(batch) for batch in batches], 3) / len(epochs) * 1e6

    def ours(stage):
        return seconds(lambda: stage.fit_transform(X), 3) / len(X) * 1e6

    def continuous(function):
        return seconds(function, 10) / len(epochs) * 1e6

    peers = {
        ew.BandPower: {"mne-features": mne_features_power, "SciPy welch": scipy_power},
        ew.PLV: {
            "mne-connectivity": mne_plv,
            "SciPy, pair by pair": scipy_plv_by_pair,
            "SciPy, one matrix product": scipy_plv,
        },
        ew.Coherence: {"SciPy coherence": scipy_coherence},
        ew.PAC: {"tensorpac": tensorpac_pac},
    }
    lines = []
    with ew.config_context(cache_bytes=0):
        for stage, others in peers.items():
            own = ours(stage())
            lines += [(stage.__name__, own, name, peer(other)) for name, other in others.items()]
        lines.append(against_specparam(epochs))
        own = continuous(lambda: ew.Filter().fit_transform(recording))
        lines.append(("Filter", own, "MNE", continuous(lambda: mne_filter(recording.data))))
        together = ours(all_features())
    print("| stage | µs a window | peer | µs a window | times faster |\n|---|---|---|---|---|")
    for name, own, other, theirs in lines:
        print(f"| `{name}` | {own:.0f} | {other} | {theirs:,.0f} | {theirs / own:.1f} |")
    floor = peer(fft.rfft)
    print(f"All four: {together:.0f} µs, {together / floor:.1f} times one FFT of {floor:.0f} µs")
    print(f"All four from a cold cache, which shares spectra: {ours(all_features()):.0f} µs")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
