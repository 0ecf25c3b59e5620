"""Every public name is documented in numpydoc's form, and tools can find its source."""

import importlib
import inspect
import pydoc

import pytest
from numpydoc.docscrape import NumpyDocString

PACKAGES = ("tsrsr", "tsrsr.plots", "tsrsr.benchmarks", "tsrsr_optuna", "tsrsr_skopt")


def public_things():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            thing = getattr(package, name)
            if getattr(thing, "__module__", "").startswith("tsrsr"):
                yield name, thing
                for member in vars(thing) if inspect.isclass(thing) else ():
                    is_ours = member[0] != "_" and not member.endswith("_request")  # scikit-learn's
                    if is_ours and inspect.isroutine(getattr(thing, member)):
                        yield f"{name}.{member}", getattr(thing, member)


THINGS = dict(public_things())
# Users get these, and never make them.
GIVEN = "BenchmarkFunction IntactCategorical JournalError Observation Surrogate ValuesWithFailures"


@pytest.mark.parametrize("name", THINGS)
def test_help_and_the_source_are_found(name):
    thing = THINGS[name]
    assert f" {name.split('.')[-1]}" in inspect.getsource(thing).partition('"""')[0]
    assert thing.__doc__.splitlines()[0] in pydoc.render_doc(thing)


@pytest.mark.parametrize("name", [name for name in THINGS if name not in GIVEN.split()])
def test_each_parameter_and_the_result_are_described(name):
    thing = THINGS[name]
    doc, signature = NumpyDocString(inspect.getdoc(thing)), inspect.signature(thing)
    described = [each.strip("* ") for p in doc["Parameters"] for each in p.name.split(",")]
    assert sorted(described) == sorted(set(signature.parameters) - {"self"})
    gives = not inspect.isclass(thing) and signature.return_annotation not in (None, "None")
    assert bool(doc["Returns"]) == gives
    assert all(each.desc for each in doc["Parameters"] + doc["Returns"])
