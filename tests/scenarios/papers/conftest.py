import pickle

import pytest

import scenarios
from analysis.internal import Answer


@pytest.fixture(scope="module")
def quick(request):
    """The quick reproduction of the test module's `PAPER`."""
    return scenarios.reproduce(request.module.PAPER, quick=True, workers=1)


@pytest.fixture(scope="module")
def check(quick):
    """Finds the one check whose claim has these words."""

    def find(words, by=None):
        checks = [c for c in quick.to_dict()["checks"] if by in (None, c["by"])]
        (found,) = (c for c in checks if words in c["claim"])
        return found

    return find


@pytest.fixture
def assert_complete(quick):
    """Every claim is filled in and has its cause, and a pickled copy draws labelled figures."""

    def run():
        copy = pickle.loads(pickle.dumps(quick))
        assert (copy.to_dict(), repr(copy)) == (quick.to_dict(), repr(quick))
        assert all(check.claim.source for check in copy._found.study.checks)
        for check in quick.to_dict()["checks"]:
            assert check["by"] in ("equations", "data", "agents")
            assert all(check[key] for key in ("claim", "published", "rule"))
            assert (check["obtained"] is None) == (check["verdict"] == "not run")
            assert bool(check["note"]) == (check["verdict"] != "agrees")
        assert repr(quick).count("†") == quick.checks.rule_changed.sum() + 1  # and in the key
        answer = [block.text for block in quick.report.blocks if isinstance(block, Answer)]
        differing = quick.checks[quick.checks.verdict == "differs"]
        for by_agents, own in differing.groupby(differing.by == "agents"):
            [sentence] = (text for text in answer if f'"{own.claim.iloc[0]}"' in text)
            assert sentence.startswith("The agents" if by_agents else "As recomputed")
        for plot in copy._found.study.figures.values():
            figure = plot.draw()
            assert figure.get_supxlabel() or any(ax.get_xlabel() for ax in figure.axes)
            assert figure.get_supylabel() or any(ax.get_ylabel() for ax in figure.axes)

    return run
