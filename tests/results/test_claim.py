from dataclasses import replace

import pytest

from fdibench.results.claim import Claim, counts_by_kind, placed

BARE = Claim("sixth.a", 1.0, 2.0, "undetermined", "why", ("undetermined", None))


def test_kinds_are_counted_apart_and_a_stored_claim_needs_none():
    held = replace(BARE, id="sixth.b", verdict="reproduced")
    slip = replace(BARE, id="sixth.c", verdict="not_reproduced")
    places = {"a": ("number", "(1)"), "b": ("number", "(2)"), "c": ("misprint", "(3)")}
    assert counts_by_kind([*placed([BARE, held, slip], places), BARE]) == [
        "2 numbers (1 reproduced, 1 undetermined)",
        "1 misprint",
        "1 claim (1 undetermined)",
    ]


def test_a_misprint_has_its_own_verdict_also_in_a_run_that_was_stored_without_it():
    stored = Claim("sixth.c", 1.0, 2.0, "not_reproduced", "why", ("not_reproduced", 2.0))
    slip, wrong = (replace(stored, kind=kind) for kind in ("misprint", "number"))
    assert (slip.verdict, slip.moved, wrong.verdict) == ("misprint", False, "not_reproduced")
    assert counts_by_kind([slip, wrong]) == ["1 number (1 not reproduced)", "1 misprint"]
    assert replace(slip, verdict="reproduced").moved


def test_a_paper_cannot_leave_a_claim_without_its_place():
    with pytest.raises(KeyError):
        placed([BARE], {})
