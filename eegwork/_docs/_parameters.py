"""The entries under Parameters that several docstrings share."""

PARAMETERS = {
    # Input
    "data_signal": """
        data : array-like of shape (..., samples)
            The signal, in microvolts.
    """,
    "data_epochs": """
        data : array-like of shape (..., channels, samples)
            The epochs, in microvolts.
    """,
    "sfreq": """
        sfreq : float
            The sampling rate in Hz.
    """,
    "array_sfreq": """
        sfreq : float, optional
            For a plain array, its sampling rate in Hz.
    """,
    "array_ch_names": """
        ch_names : list of str, optional
            For a plain array, the names of its channels.
    """,
    "channels": """
        channels : list of str, optional
            The channels to use; by default all.
    """,
    "X_signals": """
        X : Windows, Recording, mne.io.Raw, a list of those two, mne.Epochs, or ndarray
            An array has the shape (epochs, channels, samples), in microvolts. X is not changed.
    """,
    "X_epochs": """
        X : Windows, mne.Epochs, or ndarray of shape (epochs, channels, samples)
            An array is in microvolts. X is not changed.
    """,
    "X_scaled": """
        X : Windows, mne.Epochs, or ndarray of shape (epochs, channels, samples)
            The epochs, best scaled by an `EpochScaler`.
    """,
    "groups": """
        groups : array-like of shape (rows,), optional
            Each row's subject, where X names none.
    """,
    "order": """
        order : sequence, optional
            The levels from the least workload to the most, where their names do not tell.
    """,
    "random_state": """
        random_state : int, RandomState, Generator or None, default=0
            The seed.
    """,
    # Spectra
    "bands": """
        bands : dict of {str: (low, high)} or list of str, optional
            In Hz. By default delta 1-4, theta 4-8, alpha 8-13, beta 13-30 and gamma 30-40; a list
            picks some of these by name.
    """,
    "relative": """
        relative : bool or (low, high), default=False
            Give relative power: each band's share of the power between the lowest and the highest
            edge of `bands`, or in this range.
    """,
    "log": """
        log : bool, default=True
            Take the logarithm to base 10.
    """,
    "segment": """
        segment : float, default=2.5
            For Welch's method, the length in seconds of the half-overlapping Hann segments, or the
            whole epoch if that is shorter.
    """,
    "bandwidth": """
        bandwidth : float, optional
            For "multitaper", the full bandwidth in Hz over which a sine is spread. By default 2 Hz,
            or the nearest that gives 3 to 7 tapers.
    """,
    "power_cycles": """
        n_cycles : float, optional
            For "morlet", the cycles of each wavelet; 7 by default.
    """,
    "regions": """
        regions : dict of {str: list of str}, optional
            Regions of interest: use the mean spectrum of each group of channels, in place of single
            channels. Those in `channels` come too.
    """,
    "smoothing": """
        smoothing : float, default=0.5
            The length in seconds of the moving mean, which is centred, and shorter at the ends.
    """,
    "window": """
        window : {"rectangular", "triangular", "hann", "hamming"}, default="hann"
            The taper of each segment.
    """,
    "stft_segment": """
        segment : float, default=1.0
            The length of a segment in seconds. It is the resolution in time, and one over it is
            the resolution in frequency.
    """,
    "pad_to": """
        pad_to : float, optional
            Zero-pad each segment to this many seconds. That interpolates the spectrum, and adds no
            true resolution.
    """,
    # Filters
    "edges": """
        l_freq : float or None, default=1.0
            The high-pass cut-off in Hz; None for no high-pass.
        h_freq : float or None, default=45.0
            The low-pass cut-off in Hz; None for no low-pass.
    """,
    "notch": """
        notch : float or None, default=50.0
            The mains frequency in Hz (60 in most of the Americas), removed with a notch 1.5 Hz
            wide. The default is no error above the Nyquist frequency.
    """,
    "filter_method": """
        method : {"iir", "fir", "fft"}, default="iir"
            A Butterworth filter run forwards and backwards, with half the amplitude (-6 dB) at the
            cut-offs; MNE's default FIR filter; or a mask on the spectrum that falls to zero within
            1 Hz (half of `l_freq` at most). The last two pass all between `l_freq` and `h_freq`.
    """,
    "filter_order": """
        order : int, default=4
            The order of the Butterworth filter, in each direction; for "iir" only.
    """,
    "harmonics": """
        harmonics : bool, default=True
            Also remove the multiples of `notch`.
    """,
    # Wavelets
    "wavelet_freqs": """
        freqs : array-like of shape (freqs,)
            The centre frequency of each wavelet, where its gain peaks, in Hz.
    """,
    "continuous_wavelet": """
        wavelet : {"morlet", "mexican_hat"}, default="morlet"
            Morlet's wavelet is complex, and suits rhythms. The Mexican hat is real and short, and
            suits spikes and blinks.
    """,
    "n_cycles": """
        n_cycles : float or array-like of shape (freqs,), optional
            The cycles of a Morlet wavelet; 7 by default, and 2 at least. As in MNE, the Gaussian's
            standard deviation is ``n_cycles / (2 * pi * freq)`` seconds. More cycles are sharper
            in frequency, and fewer are sharper in time.
    """,
    "smoothing_cycles": """
        smoothing_cycles : float, default=6.0
            The full width at half height, in cycles of each frequency, of the Gaussian that smooths
            the spectra over time. Without smoothing, coherence is always 1. With the defaults,
            unrelated signals give about 0.26, and more near the ends; more smoothing lowers that.
    """,
    "discrete_wavelet": """
        wavelet : str, default="db4"
            An orthogonal wavelet of PyWavelets, such as "db4", "sym4", "coif3" or "haar".
    """,
    "n_levels": """
        n_levels : int, optional
            The number of detail levels. By default as many as leave 4 Hz or less below them.
    """,
    # Connectivity
    "pair_positions": """
        pairs : array-like of int, of shape (pairs, 2), optional
            Positions of channels. By default all pairs: (0, 1), (0, 2), ..., (1, 2), ...
    """,
    "pair_names": """
        pairs : list of (str, str) or of "Fz-Pz", optional
            The pairs of channels to use; by default all.
    """,
    "pair_channels": """
        channels : list of str, optional
            In place of `pairs`: use all pairs of these channels.
    """,
    "pair_optional": """
        optional : bool, default=False
            Of a single channel, give no columns in place of an error, so that the other features
            of a union can go on.
    """,
    "pac_bands": """
        phase_band : (low, high), default=(4.0, 8.0)
            The slow band, which gives the phase, in Hz.
        amplitude_band : (low, high), default=(30.0, 45.0)
            The fast band, which gives the amplitude, in Hz. Coupling puts side bands one phase
            frequency away on both sides of the fast rhythm, so there is a warning if this band is
            narrower than twice the centre of the phase band.
    """,
    "pac_method": """
        method : {"tort", "mvl"}, default="tort"
            Tort's modulation index, from 0 to 1; or Canolty's mean vector length, in microvolts.
    """,
    "pac_pairs": """
        pairs : array-like of int, of shape (pairs, 2), optional
            The positions of the channel that gives the phase and the one that gives the amplitude.
            By default each channel with itself.
    """,
    "n_bins": """
        n_bins : int, default=18
            The number of phase bins of the modulation index.
    """,
    "phase_freqs": """
        phase_freqs : array-like, optional
            The centres of the phase bands in Hz; by default 3, 4, ..., 10.
    """,
    "amplitude_freqs": """
        amplitude_freqs : array-like, optional
            The centres of the amplitude bands in Hz; by default every 2 Hz from 24 to 100, or as
            far as the rate allows.
    """,
    "phase_width": """
        width : float, default=2.0
            The width of each phase band in Hz.
    """,
    "data_trials": """
        data : array-like of shape (trials, channels, samples)
            Eight trials or more, which do not overlap.
    """,
    "n_surrogates": """
        n_permutations : int, default=499
            The number of surrogates; `p` is at least ``1 / (n_permutations + 1)``.
    """,
    # Event-related potentials
    "erp_baseline": """
        baseline : (start, stop) or None, default=(None, 0.0)
            Baseline correction: first subtract the mean over these times, in seconds from the
            event. None at either end stands for that end of the trial.
    """,
    "missing": """
        missing : {"error", "omit", "interpolate"}, default="error"
            What to do in a trial that lacks one of `channels`, or where it is flat or railed: raise
            an error, average the rest of them, or interpolate it from all live channels by a
            spherical spline. For a study in which only some subjects lack a channel, cut the trials
            with ``make_trials(..., pad_channels=True)``.
    """,
    # Domain adaptation
    "by_session": """
        by : {"session", "subject", None} or str, default="session"
            The domain that is adapted to, called a person here: one session of one subject, a
            subject, or all rows. Any other text names a column with the subjects' IDs in the
            metadata of ``mne.Epochs``.
    """,
    "by_subject": """
        by : {"subject", "session", None} or str, default="subject"
            The domain that is adapted to, called a person here: a subject, one session of one
            subject, or all rows. Any other text names a column with the subjects' IDs, which is
            left out of the output.
    """,
    "half_life": """
        half_life : float, default=300.0
            Under "online", the seconds of signal after which the past counts half. A load that
            lasts much longer fades into the reference.
    """,
    # Evaluation
    "estimator": """
        estimator : classifier or regressor
            Usually a pipeline. It is cloned for each fold, and not changed.
    """,
    "X_evaluated": """
        X : Windows, mne.Epochs, a feature table with its index, or an array
            Epochs name each one's `subject`, `session` and `block` in their metadata.
            An array needs `groups`, and allows only "cross-subject" or a splitter.
    """,
    "y_evaluated": """
        y : array-like of shape (rows,)
            The labels, or a regressor's targets.
    """,
    "protocol": """
        protocol : str or splitter, default="cross-subject"
            - "cross-subject": leave one subject out. The score on an unseen subject.
            - "within-subject": a model for each subject, tested on whole blocks.
            - "cross-session": a model for each subject, from one session to another and back.
            - "cross-environment": everybody's one session to everybody's other, and back.
            - "cross-subject-environment": the others' one session to a subject's other. The score
              on an unseen subject in a new session.
            - Anything that scikit-learn takes as ``cv=``. It is checked for leakage.
    """,
    "table_duration": """
        duration : float, optional
            The length of a window in seconds, for a feature table, which does not carry it.
    """,
    "n_jobs": """
        n_jobs : int, optional
            Folds to run at once, through joblib.
    """,
    "progress": """
        progress : bool, default=True
            Show a progress bar on standard error.
    """,
    # Statistics
    "features": """
        features : DataFrame, Series, or array of shape (rows, features) or (rows,)
            The output of a feature stage, with the subjects in its index.
    """,
    "y_levels": """
        y : array-like of shape (rows,)
            Each row's level of load.
    """,
    "index_groups": """
        groups : array-like of shape (rows,), optional
            Each row's subject, where the index has none.
    """,
    "confidence": """
        confidence : float, default=0.95
            The confidence level of the interval, between 0 and 1.
    """,
    "within": """
        within : bool, default=False
            Give within-subject (Cousineau-Morey) intervals, without the differences between
            subjects. They are for comparing the levels with each other, not for where a mean lies.
    """,
    "corrected": """
        corrected : bool, default=True
            For a result whose subjects trained each other's models, as in "cross-subject", double
            the variance. False gives the textbook test, which then rejects a true null about twice
            as often as it should. Plain numbers always get the textbook test.
    """,
    # Figures
    "drawn_signal": """
        signal : Recording, mne.io.Raw, Windows, mne.Epochs or ndarray
            A recording is drawn with its blocks named and its bad spans in grey. Of epochs, the
            mean is drawn. An array is one channel in microvolts: (samples,) or (epochs, samples).
    """,
    "drawn_channel": """
        channel : str, optional
            The channel to draw, if there are several.
    """,
    "drawn_times": """
        tmin, tmax : float, optional
            The time range to use, in seconds; by default all.
    """,
    "drawn_baseline": """
        baseline : (start, stop), optional
            Draw each frequency's change from its mean power in these seconds. None stands for an
            end.
    """,
    "drawn_freqs": """
        l_freq : float, default=2.0
            The lowest frequency to draw, in Hz.
        h_freq : float, optional
            The highest; by default 40 Hz, or as far as the rate allows.
    """,
    "ax": """
        ax : Axes, optional
            Where to draw; by default a new figure.
    """,
}
