import fdibench


def test_a_small_population_outlives_a_generation_without_a_new_child():
    problem = fdibench.load("random-observer", n=2, ny=2)
    result = fdibench.solve(problem, "ga", population=5, evaluations=400)
    assert (result.status, result.row.evaluations) == ("verified", 400)
