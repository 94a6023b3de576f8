from ._cogbci import load_cogbci as load_cogbci
from ._eegmat import fetch_eegmat as fetch_eegmat
from ._eegmat import load_eegmat as load_eegmat
from ._nback import make_nback_study as make_nback_study
