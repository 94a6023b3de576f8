from ._labels._markers import blocks_from_markers as blocks_from_markers
from ._measures._join import read_measures as read_measures
from ._quality import channel_quality as channel_quality
from ._read import read_markers as read_markers
from ._read import read_recording as read_recording
from ._study import read_study as read_study
from ._summary import summarize as summarize
