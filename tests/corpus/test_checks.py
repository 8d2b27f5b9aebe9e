import pytest

from mixphone.problems import Problems, check_not_empty


@pytest.mark.parametrize(
    ("total", "kept", "causes"),
    [(10, 1, []), (10, 0, ["all 10 utterances are left out"]), (0, 0, ["it has no utterances"])],
)
def test_an_empty_set_is_an_error(total, kept, causes):
    check_not_empty("dev", total, kept, problems := Problems())
    assert [problem.cause for problem in problems] == causes
