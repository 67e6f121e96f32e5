import fdibench


def test_the_printed_path_reaches_the_whole_box_and_improves_on_its_start():
    problem = fdibench.load("random-predictor", n=2, m=1)
    result = fdibench.solve(problem, "paper-continuation")
    first, *_, last = (bound for _, bound in result.design.history)
    assert result.verified
    assert result.floor <= result.bound <= result.row.claimed == last < first
