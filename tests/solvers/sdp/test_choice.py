"""Options for back ends, from the user's words to the row."""

import json
import sys

import numpy as np
import pytest

import fdibench
from fdibench.errors import InputError
from fdibench.extend import Answer, Backend, engine
from fdibench.solvers.sdp.choice import Choice
from fdibench.solvers.sdp.engines import ENGINES


@pytest.fixture
def own_engines(monkeypatch):
    monkeypatch.setattr(ENGINES, "_entries", dict(ENGINES))


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("scs", {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 5000}),
        ("scs[defaults=true]", {}),
        ("scs[defaults=true tolerance=none]", {}),
        ("scs[max_iterations=9]", {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 9}),
        ("scs[defaults=1 EPS_ABS=0.5 tolerance=0.1]", {"eps_abs": 0.5, "eps_rel": 0.1}),
        ("sdpa[tolerance=1e-5]", {"epsilonStar": 1e-5, "epsilonDash": 1e-5}),
        ("batched[defaults=true time_limit=3 tolerance=1e-5]", {"tolerance": 1e-5}),
    ],
)
def test_options_become_the_solver_s_settings_and_survive_as_text(text, settings):
    choice = Choice.of(text)
    assert choice.settings == settings
    assert Choice.of(str(choice)) == choice


@pytest.mark.parametrize(
    ("backend", "options", "words"),
    [
        ("auto", {"tolerance": 1e-6}, "takes no options.*name one of"),
        ("scs", {"tolerence": 1e-6}, "did you mean 'tolerance'"),
        ("scs", {"tolerance": 0}, "expected a number above 0"),
        ("copt", {"tolerance": 1e-3}, "from 1e-09 to 0.0001"),
        ("sdpa", {"time_limit": 1}, "unknown option 'time_limit'"),
        ("scs[tolerance=1]", {"tolerance": 2}, "given twice"),
        ("scs[tolerance]", {}, "expected KEY=VALUE"),
        ("scz[tolerance=1]", {}, "did you mean 'scs'"),
        ("scs", "tolerance=1", "expected a mapping"),
    ],
)
def test_bad_options_are_refused(backend, options, words):
    with pytest.raises(InputError, match=words):
        fdibench.solve("nordic", "relaxation", backend=backend, backend_options=options)


def test_the_command_shows_the_settings_and_the_limit(command):
    case = "solve", "nordic", "--strategy", "relaxation", "--backend", "scs"
    done = command(*case, "--backend-option", "max_iterations=50", "--json")
    row = json.loads(done.out)
    assert (done.status, row["status"], row["solver_status"]) == (
        1,
        "unverified",
        "iteration_limit",
    )
    assert (row["backend"], row["backend_requested"]) == ("scs", "scs[max_iterations=50]")
    assert row["backend_settings"] == "eps_abs=1e-09 eps_rel=1e-09 max_iters=50"
    assert "scs stopped at its limit of 50 iterations" in row["message"]


@pytest.mark.usefixtures("own_engines")
def test_a_plug_in_takes_its_own_options_and_tells_its_own_time():
    @engine("relay")
    def relay(program, *, to: str = "nowhere"):
        solution = Backend(to).solve(program)
        return Answer(solution.status, solution.x, solution.duals, seconds=1e-6)

    result = fdibench.solve("nordic", "relaxation", backend="relay[to=clarabel]")
    assert (result.status, result.backend_settings) == ("verified", "to=clarabel")
    assert result.sdp_seconds == 1e-6 < result.handover_seconds


@pytest.mark.usefixtures("own_engines")
@pytest.mark.parametrize(
    ("problem", "strategy"),
    [("nordic", "cutting-plane"), ("random-bank", "convex"), ("random-lpv", "scheduled")],
)
def test_sdp_only_gives_every_back_end_one_and_the_same_sdp(problem, strategy):
    seen = []

    def spy(program):
        seen.append(program)
        np.ones(2**22).sum()  # 32 MB
        return Answer("gave_up")

    for name in ("one", "other"):
        engine(name)(spy)
        result = fdibench.solve(problem, strategy, backend=f"{name}[sdp_only=true]")
        assert (result.status, result.sdp_status, result.design) == ("measured", "gave_up", None)
        assert sys.platform != "linux" or result.sdp_mb == pytest.approx(32, abs=4)
    one, other = seen
    assert (one.roughness, one.start) == (0, None)
    np.testing.assert_array_equal(one.cost, other.cost)
    for a, b in zip(one.blocks, other.blocks, strict=True):
        assert (a.expanded() != b.expanded()).nnz == 0
