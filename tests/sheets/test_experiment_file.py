"""The experiment file says all that a space can, and its mistakes are named by key."""

import math

import pytest
from numpy.testing import assert_array_equal

from tsrsr import AtMost, Integer, Ordinal, Real
from tsrsr.sheets.experiment import read_experiment
from tsrsr.sheets.outputs import Limit
from tsrsr.sheets.side_tables import read_descriptors

HEAT = "[parameters]\nheat = { low = 20, high = 90 }\n"
GOAL = '[objectives]\nyield = "maximize"\n'


@pytest.fixture
def read(tmp_path):
    def read(text):
        path = tmp_path / "experiment.toml"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return read_experiment(path)

    return read


def test_everything(read):
    experiment = read("""
        title = "Screening"
        seed = 3
        feasible = ["heat + n <= 90", { at_most = 1, of = ["dose", "n"] }]
        [parameters]
        heat = { low = 20, high = 90, step = 5 }
        rate = { Min = 1e-3, Max = 1, log = true, when = { heat = { low = 50 } } }
        n = { low = 0, high = 9, type = "integer" }
        dose = { bounds = [0, 1] }
        hours = { choices = [1, 2, 4], ordered = true, log = true }
        solvent = ["water", "oil"]
        stir = { levels = ["slow", "fast"] }
        [conditions]
        stir = { solvent = "Oil", hours = { min = 2 } }
        [objectives]
        yield = { direction = "Maximise", noise_std = "sd" }
        cost = "min"
        [constraints]
        pH = { min = 6, max = 8 }
        impurity = "<= 2%"
    """)
    space = experiment.space
    assert [space[name] for name in ("heat", "rate", "n", "dose", "hours", "stir")] == [
        Real(20, 90, step=5),
        Real(1e-3, 1, log=True),
        Integer(0, 9),
        Real(0, 1),
        Ordinal([1, 2, 4], log=True),
        Ordinal(["slow", "fast"]),
    ]
    assert experiment.arguments == {
        "seed": 3,
        "x0": None,
        "direction": ["maximize", "minimize"],
        "feasible": ["heat + n <= 90", AtMost(1, ["dose", "n"])],
        "conditions": {
            "rate": {"heat": Real(50, 90)},
            "stir": {"solvent": ["oil"], "hours": [2, 4]},
        },
    }
    assert experiment.outputs.limits == (Limit("pH", 6, True), Limit("pH", 8), Limit("impurity", 2))
    assert experiment.outputs.columns == ["yield", "cost", "pH", "impurity", "sd"]


@pytest.mark.parametrize(
    "text",
    [
        HEAT + GOAL + 'feasible = ["heat <= 50"]',
        f'feasible = "heat <= 50"\n{HEAT}{GOAL}'.replace("\n", "\r").encode("utf-16"),
        f'```toml\nfeasible\xa0= ["heat <= 50"]\n{HEAT}{GOAL}```'.encode("utf-8-sig"),
        f'feasible = ["heat <= 50"]\n[[parameters]]\nname = "heat"\nlow = 20\nhigh = 90\n{GOAL}',
    ],
)
def test_other_ways_to_write_it(read, text):
    experiment = read(text)
    assert experiment.space == {"heat": Real(20, 90)}
    assert experiment.arguments["feasible"] == ["heat <= 50"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAT.replace("high", "hihg") + GOAL, r"parameters\.heat\.hihg: .*Did you mean 'high'"),
        (HEAT.replace("ers]", "res]") + GOAL, "key parametres: .*Did you mean 'parameters'"),
        (HEAT.replace(", high = 90", "") + GOAL, r"parameters\.heat: high is missing"),
        (HEAT.replace("90", "10") + GOAL, r"parameters\.heat: .*Swap them"),
        (HEAT.replace("90", '"90"') + GOAL, r"heat\.high: it is '90', but must be a number"),
        (HEAT + "n = [1, 5]\n" + GOAL, r"parameters\.n: .*a range or two choices"),
        (HEAT + 'n = { choices = [1, "1"] }\n' + GOAL, r"n\.choices: '1' is there twice"),
        (HEAT + "n = { choices = [1, 2], low = 1 }\n" + GOAL, r"n\.low: .*Remove it"),
        (HEAT + 'n = { choices = [1], descriptors = "x.csv" }\n' + GOAL, r"descriptors: .*x\.csv"),
        (HEAT + "n = { choices = [1], when = { haet = 30 } }\n" + GOAL, "Did you mean 'heat'"),
        (HEAT + GOAL.replace("maximize", "maximze"), r"objectives\.yield: .*mean 'maximize'"),
        (HEAT + GOAL.replace('"maximize"', "“maximize”"), "line 4.*straight quotation marks"),
        (HEAT + GOAL.replace("yield", "heat"), "both a parameter and something measured"),
        (HEAT + GOAL + "seed = 1", r"objectives\.seed: .*move it to the top"),
        (HEAT + GOAL + "[constraints]\npH = 7", r"constraints\.pH: 7 is not a limit"),
        (HEAT, "key objectives: there are none"),
        ("", "key parameters: there are none"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("#" * 1_000_001, "limit of 1,000,000 bytes"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_mistake_is_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_descriptors_need_no_preparation(tmp_path):
    path = tmp_path / "solvents.csv"
    text = "Solvents\nid;name;polarity;kind\n7;Oil;0,5;fat\n8;tar;3;x\n9;NA;n/a;salt\n"
    path.write_text(text, encoding="utf-16")
    table = read_descriptors(path, ["NA", "oil"], None)
    assert table.index.tolist() == ["NA", "oil"]
    assert_array_equal(table.iloc[:, :2].to_numpy(), [[9, math.nan], [7, 0.5]])
    assert table.iloc[:, 2].tolist() == ["salt", "fat"]
    with pytest.raises(ValueError, match="no row for 'water'"):
        read_descriptors(path, ["oil", "water"], None)
