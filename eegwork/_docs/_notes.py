"""The formulas under Notes that several docstrings share, as a function and its estimator do."""

NOTES = {
    "psd_notes": """
        Welch's method (Welch, 1967) averages over the segments ``x_k``, with the Hann window
        ``w``. The multitaper method (Thomson, 1982) averages over the Slepian tapers ``v_k`` whose
        concentration ``c_k`` exceeds 0.9::

            welch:       PSD(f) = 2 * mean_k(|FFT(w * x_k)|**2) / (sfreq * sum(w**2))
            multitaper:  PSD(f) = 2 * sum_k(c_k * |FFT(v_k * x)|**2) / (sfreq * sum_k(c_k))

        The mean of the signal, or of each segment, is removed first. The bins at 0 Hz and at the
        Nyquist frequency are not doubled.
    """,
    "band_power_notes": """
        Band power is the power spectral density (Welch, 1967; Thomson, 1982) summed over the
        band's bins, which lie ``df`` Hz apart::

            power = df * sum(PSD(f) for low <= f < high)

        With "morlet" the edges are soft: each bin's power is shared among the bands in proportion
        to the squared gain of their wavelets (Torrence & Compo, 1998).
    """,
    "ratio_notes": """
        With ``P`` the band power by Welch's method (Welch, 1967), the engagement index
        (Pope et al., 1995), for example, is::

            P(beta) / (P(alpha) + P(theta))
    """,
    "peak_notes": """
        The peak is the top of a parabola through its bin at ``f_k`` and the two beside it, which
        lie ``df`` Hz away. ``L``, ``M`` and ``R`` are their Welch densities in dB::

            peak     = f_k + df * (L - R) / (2 * (L - 2 * M + R))
            centroid = sum(f * PSD(f)) / sum(PSD(f))

        In the alpha band these are the two usual measures of individual alpha frequency, the peak
        and the centre of gravity (Klimesch, 1999).
    """,
    "envelope_notes": """
        This is the band power method (Pfurtscheller & Lopes da Silva, 1999), with a zero-phase
        Butterworth filter of order 4::

            power(t) = mean(bandpass(x)**2 over the `smoothing` seconds around t)
    """,
    "erd_notes": """
        With ``A`` the mean of the band-passed and squared signal at the time of interest, and ``R``
        that in the baseline (Pfurtscheller & Lopes da Silva, 1999)::

            percent = 100 * (A - R) / R
            dB      = 10 * log10(A / R)
    """,
    "erp_notes": """
        With ``v(t) = x(t) - mean(x over the baseline)``, for ``tmin <= t <= tmax``::

            mean = mean(v),  peak = max(v),  latency = argmax(v)

        A negative polarity takes the minimum. The default window is that of the P300
        (Polich, 2007).
    """,
    "filter_notes": """
        The Butterworth filter ``H`` runs twice, so its gain is ``|H(f)|**2`` and its phase is zero.
        For a low-pass, that gain is::

            1 / (1 + (tan(pi * f / sfreq) / tan(pi * h_freq / sfreq))**(2 * order))

        A zero-phase filter is not causal: it spreads each event both ways in time
        (Widmann et al., 2015).
    """,
    "resample_notes": """
        With ``up / down`` the ratio of the rates, the signal is upsampled by ``up``, low-passed by
        a Kaiser-window FIR filter with its cut-off at 0.9 of the lower Nyquist frequency, and
        downsampled by ``down``, through ``scipy.signal.resample_poly``.
    """,
    "reference_notes": """
        For each channel ``c``, where the common average reference (CAR) takes all channels as the
        reference channels::

            new_c(t) = x_c(t) - mean(x_r(t) for r in the reference channels)
    """,
    "plv_notes": """
        With the instantaneous phases ``phi`` of the two band-passed channels::

            z = mean_t(exp(1j * (phi_a(t) - phi_b(t))))
            PLV = |z|,  imaginary PLV = |Im(z)|

        The PLV was defined across trials (Lachaux et al., 1999). This is its form over time, with
        the imaginary PLV of the same form (Bruña et al., 2018).
    """,
    "coherence_notes": """
        With the cross- and auto-spectra ``S`` averaged over the segments (Carter et al., 1973), in
        each bin::

            coherence           = |S_ab|**2 / (S_aa * S_bb)
            imaginary coherency = |Im(S_ab)| / sqrt(S_aa * S_bb)

        The second is blind to volume conduction (Nolte et al., 2004). A band has the bins with
        ``low <= f < high``.
    """,
    "pac_notes": """
        The slow band's phase ``phi`` and the fast band's envelope ``A`` come from a zero-phase
        Butterworth band-pass of order 4 and the Hilbert transform. ``p_j`` is the mean of ``A`` in
        phase bin ``j``, scaled to sum to 1 over the ``N`` bins that the phase visits. The
        modulation index (Tort et al., 2010) and the mean vector length (Canolty et al., 2006) are::

            MI  = 1 + sum_j(p_j * log(p_j)) / log(N)
            MVL = |mean_t(A(t) * exp(1j * phi(t)))|
    """,
    "surrogate_notes": """
        The observed value counts as one of the surrogates (Phipson & Smyth, 2010)::

            p = (1 + count(surrogate >= value)) / (1 + n_permutations)
    """,
    "wavelet_coherence_notes": """
        With the Morlet coefficients ``W``, and ``S`` the Gaussian smoothing over time
        (Lachaux et al., 2002)::

            z = S(W_a * conj(W_b)) / sqrt(S(|W_a|**2) * S(|W_b|**2))
            coherence = |z|**2,  phase = angle(z)

        There is no smoothing over frequency.
    """,
    "wavelet_energy_notes": """
        With ``c_j`` the coefficients of level ``j`` of the multiresolution decomposition
        (Mallat, 1989), of the signal less its mean and with zeros beyond its ends::

            energy_j = sum(c_j**2) / sfreq
    """,
    "remove_components_notes": """
        The back-projection of the excluded components is subtracted (Jung et al., 2000)::

            cleaned = data - mixing[:, exclude] @ unmixing[exclude] @ data
    """,
    "t_notes": """
        With the ``n`` subjects' differences ``d``, and ``n - 1`` degrees of freedom::

            t = mean(d) / (sd(d) * sqrt(c / n)),  effect size = mean(d) / sd(d)

        ``c`` is 2 where the variance is corrected, and otherwise 1. For folds that leave one
        subject out, that is nearly the corrected resampled t-test (Nadeau & Bengio, 2003). The
        signed-rank test (Wilcoxon, 1945) uses the exact distribution, ties included; its correction
        divides the p-value's normal quantile by ``sqrt(c)``.
    """,
    "permutation_notes": """
        The observed score counts as one of the permutations (Phipson & Smyth, 2010)::

            p = (1 + count(permuted score >= observed score)) / (1 + n_permutations)

        It is never less than one over the number of distinct ways to assign the labels. This is the
        label permutation test (Ojala & Garriga, 2010), restricted to what is exchangeable.
    """,
    "anova_notes": """
        The test statistic and the two effect sizes (Bakeman, 2005) are::

            F = (ss_effect / df_effect) / (ss_error / df_error)
            partial eta squared     = ss_effect / (ss_effect + ss_error)
            generalised eta squared = ss_effect / (ss_effect + ss_error + ss_subjects)
    """,
    "correction_notes": """
        "holm" (Holm, 1979) and "bonferroni" control the family-wise error rate, and "fdr_bh" the
        false discovery rate (Benjamini & Hochberg, 1995).
    """,
    "access_notes": """
        In the terms of transfer learning, the access "none" is domain generalisation, "calibration"
        is unsupervised calibration, "online" is test-time adaptation, and "batch" is transductive
        domain adaptation. None of them reads a label of the test subject.
    """,
    "online_notes": """
        Under "online", each window of ``T`` seconds has the weight
        ``rate = 1 - 0.5**(T / half_life)`` in the running reference. Without a calibration
        block, a person who was in the training data starts from their own statistics.
    """,
}
