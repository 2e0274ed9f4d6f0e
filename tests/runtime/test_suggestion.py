import pytest

from sdot._runtime.errors import suggestion

KNOWN = ["disk", "rectangle", "square", "Total Beds", "pop2020", "max_iterations", "rtol", "sin", "dx"]


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        ("dsik", "disk"),
        ("circle", "disk"),
        ("rect", "rectangle"),
        ("SQUARE", "square"),
        ("beds", "Total Beds"),
        ("total_beds", "Total Beds"),
        ("maxiteration", "max_iterations"),
        ("x", "dx"),
    ],
)
def test_a_slip_gets_the_name_that_was_meant(word, meant):
    assert suggestion(word, KNOWN).startswith(f"Did you mean {meant!r}? Known: ")


@pytest.mark.parametrize("word", ["triangle", "sphere", "pop2010", "arcsin", "max_moves", "euclidean", ""])
def test_a_word_with_another_meaning_gets_only_the_list(word):
    assert suggestion(word, KNOWN) == f"Known: {', '.join(sorted(KNOWN))}."
