from ._quality import channel_quality as channel_quality
from ._read import read_recording as read_recording
from ._study import read_study as read_study
