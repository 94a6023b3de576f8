from ._offline import score_recording as score_recording
from ._scorer import StreamScorer as StreamScorer
from ._scoring import Prediction as Prediction
