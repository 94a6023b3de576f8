from ._offline import score_recording as score_recording
from ._prediction import Prediction as Prediction
from ._scorer import StreamScorer as StreamScorer
