"""The papers that docstrings and a study's Methods cite, by the words that cite them."""

REFERENCES = {
    "Ablin et al., 2018": (
        "Ablin, P., Cardoso, J.-F., & Gramfort, A. (2018). Faster independent component analysis "
        "by preconditioning with Hessian approximations. IEEE Transactions on Signal Processing, "
        "66(15), 4040–4049."
    ),
    "Bakdash & Marusich, 2017": (
        "Bakdash, J. Z., & Marusich, L. R. (2017). Repeated measures correlation. Frontiers in "
        "Psychology, 8, 456."
    ),
    "Bakeman, 2005": (
        "Bakeman, R. (2005). Recommended effect size statistics for repeated measures designs. "
        "Behavior Research Methods, 37(3), 379–384."
    ),
    "Barachant et al., 2012": (
        "Barachant, A., Bonnet, S., Congedo, M., & Jutten, C. (2012). Multiclass brain–computer "
        "interface classification by Riemannian geometry. IEEE Transactions on Biomedical "
        "Engineering, 59(4), 920–928."
    ),
    "Benjamini & Hochberg, 1995": (
        "Benjamini, Y., & Hochberg, Y. (1995). Controlling the false discovery rate: A practical "
        "and powerful approach to multiple testing. Journal of the Royal Statistical Society, "
        "Series B, 57(1), 289–300."
    ),
    "Bolstad et al., 2003": (
        "Bolstad, B. M., Irizarry, R. A., Åstrand, M., & Speed, T. P. (2003). A comparison of "
        "normalization methods for high density oligonucleotide array data based on variance and "
        "bias. Bioinformatics, 19(2), 185–193."
    ),
    "Breiman, 2001": ("Breiman, L. (2001). Random forests. Machine Learning, 45(1), 5–32."),
    "Brodersen et al., 2010": (
        "Brodersen, K. H., Ong, C. S., Stephan, K. E., & Buhmann, J. M. (2010). The balanced "
        "accuracy and its posterior distribution. 20th International Conference on Pattern "
        "Recognition, 3121–3124."
    ),
    "Bruña et al., 2018": (
        "Bruña, R., Maestú, F., & Pereda, E. (2018). Phase locking value revisited: Teaching new "
        "tricks to an old dog. Journal of Neural Engineering, 15(5), 056011."
    ),
    "Canolty et al., 2006": (
        "Canolty, R. T., et al. (2006). High gamma power is phase-locked to theta oscillations in "
        "human neocortex. Science, 313(5793), 1626–1628."
    ),
    "Carter et al., 1973": (
        "Carter, G. C., Knapp, C. H., & Nuttall, A. H. (1973). Estimation of the "
        "magnitude-squared coherence function via overlapped fast Fourier transform processing. "
        "IEEE Transactions on Audio and Electroacoustics, 21(4), 337–344."
    ),
    "Cohen, 1960": (
        "Cohen, J. (1960). A coefficient of agreement for nominal scales. Educational and "
        "Psychological Measurement, 20(1), 37–46."
    ),
    "Combrisson & Jerbi, 2015": (
        "Combrisson, E., & Jerbi, K. (2015). Exceeding chance level by chance: The caveat of "
        "theoretical chance levels in brain signal classification and statistical assessment of "
        "decoding accuracy. Journal of Neuroscience Methods, 250, 126–136."
    ),
    "Donoghue et al., 2020": (
        "Donoghue, T., et al. (2020). Parameterizing neural power spectra into periodic and "
        "aperiodic components. Nature Neuroscience, 23, 1655–1665."
    ),
    "Durkalski et al., 2003": (
        "Durkalski, V. L., Palesch, Y. Y., Lipsitz, S. R., & Rust, P. F. (2003). Analysis of "
        "clustered matched-pair data. Statistics in Medicine, 22(15), 2417–2428."
    ),
    "Greenhouse & Geisser, 1959": (
        "Greenhouse, S. W., & Geisser, S. (1959). On methods in the analysis of profile data. "
        "Psychometrika, 24(2), 95–112."
    ),
    "Harris, 1978": (
        "Harris, F. J. (1978). On the use of windows for harmonic analysis with the discrete "
        "Fourier transform. Proceedings of the IEEE, 66(1), 51–83."
    ),
    "Haufe et al., 2014": (
        "Haufe, S., Meinecke, F., Görgen, K., Dähne, S., Haynes, J.-D., Blankertz, B., & Bießmann, "
        "F. (2014). On the interpretation of weight vectors of linear models in multivariate "
        "neuroimaging. NeuroImage, 87, 96–110."
    ),
    "He & Wu, 2020": (
        "He, H., & Wu, D. (2020). Transfer learning for brain–computer interfaces: A Euclidean "
        "space data alignment approach. IEEE Transactions on Biomedical Engineering, 67(2), "
        "399–410."
    ),
    "Hinss et al., 2023": (
        "Hinss, M. F., et al. (2023). Open multi-session and multi-task EEG cognitive dataset for "
        "passive brain-computer interface applications. Scientific Data, 10, 85."
    ),
    "Holm et al., 2009": (
        "Holm, A., Lukander, K., Korpela, J., Sallinen, M., & Müller, K. M. I. (2009). Estimating "
        "brain load from the EEG. The Scientific World Journal, 9, 639–651."
    ),
    "Holm, 1979": (
        "Holm, S. (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
        "Journal of Statistics, 6(2), 65–70."
    ),
    "Hyvärinen, 1999": (
        "Hyvärinen, A. (1999). Fast and robust fixed-point algorithms for independent component "
        "analysis. IEEE Transactions on Neural Networks, 10(3), 626–634."
    ),
    "Jas et al., 2017": (
        "Jas, M., Engemann, D. A., Bekhti, Y., Raimondo, F., & Gramfort, A. (2017). Autoreject: "
        "Automated artifact rejection for MEG and EEG data. NeuroImage, 159, 417–429."
    ),
    "Jung et al., 2000": (
        "Jung, T.-P., et al. (2000). Removing electroencephalographic artifacts by blind source "
        "separation. Psychophysiology, 37(2), 163–178."
    ),
    "Klimesch, 1999": (
        "Klimesch, W. (1999). EEG alpha and theta oscillations reflect cognitive and memory "
        "performance: A review and analysis. Brain Research Reviews, 29(2–3), 169–195."
    ),
    "Lachaux et al., 1999": (
        "Lachaux, J.-P., Rodriguez, E., Martinerie, J., & Varela, F. J. (1999). Measuring phase "
        "synchrony in brain signals. Human Brain Mapping, 8(4), 194–208."
    ),
    "Lachaux et al., 2002": (
        "Lachaux, J.-P., et al. (2002). Estimating the time-course of coherence between "
        "single-trial brain signals: An introduction to wavelet coherence. Neurophysiologie "
        "Clinique, 32(3), 157–174."
    ),
    "Lawhern et al., 2018": (
        "Lawhern, V. J., Solon, A. J., Waytowich, N. R., Gordon, S. M., Hung, C. P., & Lance, B. "
        "J. (2018). EEGNet: A compact convolutional neural network for EEG-based brain–computer "
        "interfaces. Journal of Neural Engineering, 15(5), 056013."
    ),
    "Lee et al., 1999": (
        "Lee, T.-W., Girolami, M., & Sejnowski, T. J. (1999). Independent component analysis "
        "using an extended infomax algorithm for mixed subgaussian and supergaussian sources. "
        "Neural Computation, 11(2), 417–441."
    ),
    "Lee, 2013": (
        "Lee, D.-H. (2013). Pseudo-label: The simple and efficient semi-supervised learning "
        "method for deep neural networks. ICML Workshop on Challenges in Representation Learning."
    ),
    "Li et al., 2021": (
        "Li, R., et al. (2021). The perils and pitfalls of block design for EEG classification "
        "experiments. IEEE Transactions on Pattern Analysis and Machine Intelligence, 43(1), "
        "316–333."
    ),
    "López de Prado, 2018": (
        "López de Prado, M. (2018). Advances in Financial Machine Learning, chapter 7. Wiley."
    ),
    "Mallat, 1989": (
        "Mallat, S. G. (1989). A theory for multiresolution signal decomposition: The wavelet "
        "representation. IEEE Transactions on Pattern Analysis and Machine Intelligence, 11(7), "
        "674–693."
    ),
    "Martínez et al., 2004": (
        "Martínez, J. P., Almeida, R., Olmos, S., Rocha, A. P., & Laguna, P. (2004). A "
        "wavelet-based ECG delineator: Evaluation on standard databases. IEEE Transactions on "
        "Biomedical Engineering, 51(4), 570–581."
    ),
    "McInnes et al., 2018": (
        "McInnes, L., Healy, J., & Melville, J. (2018). UMAP: Uniform manifold approximation and "
        "projection for dimension reduction. arXiv:1802.03426."
    ),
    "McNemar, 1947": (
        "McNemar, Q. (1947). Note on the sampling error of the difference between correlated "
        "proportions or percentages. Psychometrika, 12(2), 153–157."
    ),
    "Mohsenvand et al., 2020": (
        "Mohsenvand, M. N., Izadi, M. R., & Maes, P. (2020). Contrastive representation learning "
        "for electroencephalogram classification. Machine Learning for Health (PMLR), 238–253."
    ),
    "Morey, 2008": (
        "Morey, R. D. (2008). Confidence intervals from normalized data: A correction to "
        "Cousineau (2005). Tutorials in Quantitative Methods for Psychology, 4(2), 61–64."
    ),
    "Mullen et al., 2015": (
        "Mullen, T. R., et al. (2015). Real-time neuroimaging and cognitive monitoring using "
        "wearable dry EEG. IEEE Transactions on Biomedical Engineering, 62(11), 2553–2567."
    ),
    "Nadeau & Bengio, 2003": (
        "Nadeau, C., & Bengio, Y. (2003). Inference for the generalization error. Machine "
        "Learning, 52(3), 239–281."
    ),
    "Nason & Silverman, 1995": (
        "Nason, G. P., & Silverman, B. W. (1995). The stationary wavelet transform and some "
        "statistical applications. In Wavelets and Statistics, 281–299."
    ),
    "Nolte et al., 2004": (
        "Nolte, G., Bai, O., Wheaton, L., Mari, Z., Vorbach, S., & Hallett, M. (2004). "
        "Identifying true brain interaction from EEG data using the imaginary part of coherency. "
        "Clinical Neurophysiology, 115(10), 2292–2307."
    ),
    "Ojala & Garriga, 2010": (
        "Ojala, M., & Garriga, G. C. (2010). Permutation tests for studying classifier "
        "performance. Journal of Machine Learning Research, 11, 1833–1863."
    ),
    "Pedregosa et al., 2011": (
        "Pedregosa, F., et al. (2011). Scikit-learn: Machine learning in Python. Journal of "
        "Machine Learning Research, 12, 2825–2830."
    ),
    "Perrin et al., 1989": (
        "Perrin, F., Pernier, J., Bertrand, O., & Echallier, J. F. (1989). Spherical splines for "
        "scalp potential and current density mapping. Electroencephalography and Clinical "
        "Neurophysiology, 72(2), 184–187."
    ),
    "Pfurtscheller & Lopes da Silva, 1999": (
        "Pfurtscheller, G., & Lopes da Silva, F. H. (1999). Event-related EEG/MEG synchronization "
        "and desynchronization: Basic principles. Clinical Neurophysiology, 110(11), 1842–1857."
    ),
    "Phipson & Smyth, 2010": (
        "Phipson, B., & Smyth, G. K. (2010). Permutation p-values should never be zero: "
        "Calculating exact p-values when permutations are randomly drawn. Statistical "
        "Applications in Genetics and Molecular Biology, 9(1), 39."
    ),
    "Pion-Tonachini et al., 2019": (
        "Pion-Tonachini, L., Kreutz-Delgado, K., & Makeig, S. (2019). ICLabel: An automated "
        "electroencephalographic independent component classifier, dataset, and website. "
        "NeuroImage, 198, 181–197."
    ),
    "Polich, 2007": (
        "Polich, J. (2007). Updating P300: An integrative theory of P3a and P3b. Clinical "
        "Neurophysiology, 118(10), 2128–2148."
    ),
    "Pope et al., 1995": (
        "Pope, A. T., Bogart, E. H., & Bartolome, D. S. (1995). Biocybernetic system evaluates "
        "indices of operator engagement in automated task. Biological Psychology, 40(1–2), "
        "187–195."
    ),
    "Rivet et al., 2009": (
        "Rivet, B., Souloumiac, A., Attina, V., & Gibert, G. (2009). xDAWN algorithm to enhance "
        "evoked potentials: Application to brain–computer interface. IEEE Transactions on "
        "Biomedical Engineering, 56(8), 2035–2043."
    ),
    "Rommel et al., 2022": (
        "Rommel, C., Paillard, J., Moreau, T., & Gramfort, A. (2022). Data augmentation for "
        "learning predictive models on EEG: A systematic comparison. Journal of Neural "
        "Engineering, 19(6), 066020."
    ),
    "Schroff et al., 2015": (
        "Schroff, F., Kalenichenko, D., & Philbin, J. (2015). FaceNet: A unified embedding for "
        "face recognition and clustering. IEEE Conference on Computer Vision and Pattern "
        "Recognition."
    ),
    "Spisak, 2022": (
        "Spisak, T. (2022). Statistical quantification of confounding bias in machine learning "
        "models. GigaScience, 11, giac082."
    ),
    "Thomson, 1982": (
        "Thomson, D. J. (1982). Spectrum estimation and harmonic analysis. Proceedings of the "
        "IEEE, 70(9), 1055–1096."
    ),
    "Torrence & Compo, 1998": (
        "Torrence, C., & Compo, G. P. (1998). A practical guide to wavelet analysis. Bulletin of "
        "the American Meteorological Society, 79(1), 61–78."
    ),
    "Tort et al., 2010": (
        "Tort, A. B. L., Komorowski, R., Eichenbaum, H., & Kopell, N. (2010). Measuring "
        "phase-amplitude coupling between neuronal oscillations of different frequencies. Journal "
        "of Neurophysiology, 104(2), 1195–1210."
    ),
    "Varoquaux et al., 2017": (
        "Varoquaux, G., et al. (2017). Assessing and tuning brain decoders: Cross-validation, "
        "caveats, and guidelines. NeuroImage, 145, 166–179."
    ),
    "Welch, 1967": (
        "Welch, P. D. (1967). The use of fast Fourier transform for the estimation of power "
        "spectra: A method based on time averaging over short, modified periodograms. IEEE "
        "Transactions on Audio and Electroacoustics, 15(2), 70–73."
    ),
    "Widmann et al., 2015": (
        "Widmann, A., Schröger, E., & Maess, B. (2015). Digital filter design for "
        "electrophysiological data – a practical approach. Journal of Neuroscience Methods, 250, "
        "34–46."
    ),
    "Wilcoxon, 1945": (
        "Wilcoxon, F. (1945). Individual comparisons by ranking methods. Biometrics Bulletin, "
        "1(6), 80–83."
    ),
    "Zanini et al., 2018": (
        "Zanini, P., Congedo, M., Jutten, C., Said, S., & Berthoumieu, Y. (2018). Transfer "
        "learning: A Riemannian geometry framework with applications to brain–computer "
        "interfaces. IEEE Transactions on Biomedical Engineering, 65(5), 1107–1116."
    ),
    "Zyma et al., 2019": (
        "Zyma, I., Tukaev, S., Seleznov, I., Kiyono, K., Popov, A., Chernykh, M., & Shpenkov, O. "
        "(2019). Electroencephalograms during mental arithmetic task performance. Data, 4(1), 14."
    ),
}
