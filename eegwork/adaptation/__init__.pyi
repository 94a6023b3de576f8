from ._baseline import BaselineRelative as BaselineRelative
from ._riemann import RiemannTangent as RiemannTangent
from ._zscore import SubjectZScore as SubjectZScore
