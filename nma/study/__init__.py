"""The computational study of the paper's section 4.4, run again."""

from nma.study.experiment import check_claims, run_study
from nma.study.page import write_study

__all__ = ["check_claims", "run_study", "write_study"]
