from ._run import StudyReport as StudyReport
from ._run import run_study as run_study
