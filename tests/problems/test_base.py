from fdibench.problems.base import Problem


def test_a_family_without_preconditions_has_no_obstacle():
    class Bare(Problem):
        from_fields = to_fields = sizes = read_matrices = verify = systems = None

    assert Bare(name="bare").obstacle is None
