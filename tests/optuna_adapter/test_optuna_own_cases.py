"""The test cases that Optuna ships for third-party samplers."""

import pytest
from optuna.testing import pytest_samplers

from tsrsr_optuna import TSRSRSampler

pytestmark = pytest.mark.filterwarnings("ignore:Every point of the space")


class Cases:
    @pytest.fixture
    def sampler(self):
        # Two start-up trials, so that these short studies reach the model.
        return lambda: TSRSRSampler(seed=0, n_startup_trials=2)


class TestBasic(Cases, pytest_samplers.BasicSamplerTestCase):
    pass


class TestRelative(Cases, pytest_samplers.RelativeSamplerTestCase):
    pass


class TestMultiObjective(Cases, pytest_samplers.MultiObjectiveSamplerTestCase):
    pass
