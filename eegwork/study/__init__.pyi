from ._measuring._result import Measurement as Measurement
from ._measuring._run import measure_workload as measure_workload
from ._run import StudyReport as StudyReport
from ._run import run_study as run_study
