def pytest_terminal_summary(terminalreporter, config):
    """Print each benchmark's ratios and figures, which pytest-benchmark only saves."""
    measured = [entry for entry in config._benchmarksession.benchmarks if entry.extra_info]
    if measured:
        terminalreporter.section("measured figures")
    for entry in measured:
        figures = (
            f"{key} {value:.6g}" if isinstance(value, float) else f"{key} {value}"
            for key, value in entry.extra_info.items()
        )
        terminalreporter.line(f"{entry.name}: {', '.join(figures)}")
