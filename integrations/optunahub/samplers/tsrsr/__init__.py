"""The sampler and the pruner as an OptunaHub package. It needs tsrsr to be installed."""

from tsrsr_optuna import TSRSRPruner, TSRSRSampler

__all__ = ["TSRSRPruner", "TSRSRSampler"]
