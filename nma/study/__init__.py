"""The computational study of the paper's section 4.4, run again.

``run_study`` gives a frame of bounds by case and refinement, ``check_claims`` tests the paper's findings on
it, and ``write_study`` makes its page.
"""

from nma.study.experiment import check_claims, run_study
from nma.study.page import write_study
