"""Measurements that anyone can rerun from a clone. They are not part of the installed package."""

import os

# Every figure is for one core, and this has to be set before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
