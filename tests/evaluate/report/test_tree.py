import numpy as np
import pytest

from mixphone.evaluate.report.methods import Branch, GlobalTree, outline
from mixphone.kernels.tree import BEGIN, END, INSIDE, LEFT, PHONE, PLACE, POSITION, RIGHT, Tree
from mixphone.lang.lexicon.lexicon import NON_SPEECH, Phone

PHONES = [*NON_SPEECH, *(Phone(ipa, "es", ipa) for ipa in "aeiupsm"), Phone("k", "qu", "k")]
A, E, I, U, P, S, M, K = range(2, 10)  # noqa: E741


def chain(*questions, unit=range(10)):
    """Each (column, values) is asked after a yes to the one before; each no is a leaf."""
    count = len(questions)
    child = [[~i, i + 1 if i + 1 < count else ~count] for i in range(count)]
    tree = Tree(
        np.zeros((len(PHONES), 3), int),
        np.arange(count),
        np.array(child),
        np.array([column for column, _ in questions]),
        np.array([np.isin(unit, values) for _, values in questions]),
    )
    return GlobalTree("global", tree, PHONES, np.array(unit))


@pytest.mark.parametrize(
    ("column", "values", "words"),
    [
        (PHONE, [A, E, I, U], "Is the phone a vowel?"),
        (PHONE, [P, S, K], "Is the phone an obstruent?"),
        (RIGHT, [P, M], "Is the next phone labial?"),
        (LEFT, [0], "Is the previous phone silence?"),
        (LEFT, [A, S], "Is the previous phone one of a@es, s@es?"),
        (POSITION, [0], "Is this the phone's first state?"),
        (PLACE, [BEGIN, 3], "Does the phone begin a word?"),
        (PLACE, [END], "Does the phone end a word of several phones?"),
        (PLACE, [INSIDE], "Is the phone inside a word?"),
    ],
)
def test_questions_in_words(column, values, words):
    assert outline(chain((column, values))) == Branch(2, words, (Branch(1), Branch(1)))


def test_only_phones_that_reach_a_question_count():
    root = outline(chain((PHONE, [A, E, I, U]), (PHONE, [I, U, S])))
    assert root.answers[0].question == "Is the phone a high vowel?"


def test_a_merged_phone_answers_as_its_unit():
    unit = [*range(K), A]
    assert outline(chain((PHONE, [A, E, I, U]), unit=unit)).question == "Is the phone a vowel?"
    listed = outline(chain((LEFT, [A, S]), unit=unit)).question
    assert listed == "Is the previous phone one of a@es, s@es, k@qu?"


def test_naming_the_other_side_swaps_the_answers():
    root = outline(chain((PHONE, [E, I, U, P, M, K]), (POSITION, [0]), (LEFT, [0])), levels=1)
    assert root == Branch(4, "Is the phone one of a@es, s@es?", (Branch(1), Branch(3)))
