"""Many independent jobs, here or on a cluster, with progress, input order and resume."""

from metromodel.batches.executors import open_executor
from metromodel.batches.running import Failure, Progress, run_batch

__all__ = ["Failure", "Progress", "open_executor", "run_batch"]
