import pytest

from tsrsr import Categorical, TSRSROptimizer

SPACE = {"heat": (20, 90), "base": Categorical(["KOH", "TEA"])}


@pytest.fixture
def told(tmp_path):
    """Reads text, or a workbook that has been saved, as an optimiser."""

    def told(source, space=SPACE, objective="yield", **options):
        if isinstance(source, str):
            (tmp_path / "r.csv").write_text(source, encoding="utf-8")
            source = tmp_path / "r.csv"
        options = {"direction": "maximize"} | options
        return TSRSROptimizer.from_table(source, space, objective=objective, **options)

    return told
