from ._zscore import SubjectZScore as SubjectZScore
