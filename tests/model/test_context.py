import pytest

from robustam_cli.model.context import Context, triphone_names
from robustam_cli.model.trees import Question, answer_table


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("a-b+c", ("a", "b", "c")),
        ("a-b", ("a", "b", None)),
        ("b+c", (None, "b", "c")),
        ("b", (None, "b", None)),
        ("-", (None, "-", None)),
        ("+NOISE+", (None, "+NOISE+", None)),
    ],
)
def test_a_name_divides_into_its_context_and_back(name, parts):
    assert Context.parse(name) == parts
    assert str(Context(*parts)) == name


def test_context_stops_at_pauses_and_at_the_ends():
    names = triphone_names([["SIL", "a", "b", "c", "sp", "d"]])
    assert names == ["SIL", "a+b", "a-b+c", "b-c", "d", "sp"]


def test_a_table_of_answers_is_each_question_asked_of_each_name():
    patterns = ["a-*", "*+a", "*", "*-b+*", "?-b", "b", "a*c", "aa-*"]
    questions = [Question(p, (p,)) for p in patterns] + [Question("either", ("a-*", "*+a"))]
    names = ["a-b+c", "aa-b", "a-b", "b+a", "b+aa", "b"]
    assert answer_table(questions, names).tolist() == [[q.holds(name) for name in names] for q in questions]
