import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_text
from robustam_cli.hmm.context import Context
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.io.questions import format_questions, read_questions
from robustam_cli.hmm.io.trees import format_trees, read_trees
from robustam_cli.hmm.trees import Forest, Question, Split, Tree

from support.damage import share_refused

TREES = """QS 'L' { "m-*","n-*" }
QS "R" { *+m, *+n }
a[2]
{
 0 'L' -1 "s1"
 -1 'R' "s2" "s3"
}
a[3] "s4"
"""


@pytest.fixture
def saved(tmp_path):
    def save(text):
        write_text(tmp_path / "f", text)
        return tmp_path / "f"

    return save


def test_a_scripts_questions_are_read_and_its_other_commands_ignored(saved):
    script = 'RO 100 stats\nTR 0\nQS "L" { a~-*,m-* }\nQS "R" {*+\\247}\n'
    questions = read_questions(saved(script + 'TB 350 "a2" {("a","*-a+*").state[2]}\nST "trees"'))
    assert [(question.name, len(question.patterns)) for question in questions] == [("L", 2), ("R", 1)]
    assert read_questions(saved(format_questions(questions))) == questions


def test_numeric_questions_are_refused_by_name(saved):
    with pytest.raises(InputError, match="f:2: CQS"):
        read_questions(saved('QS "L" { m-* }\nCQS "Position"\t{@(\\d+)_}\n'))


def test_questions_may_be_spelt_in_many_ways(saved):
    text = (
        'TR 0\nQS a{(x-*,\n "y,}-*")} QS \'b c\' { \\303\\251-*, a~-* }\n#QS "d" { z }\nQS "e" {a\'-*,b\'-*}'
    )
    assert read_questions(saved(text)) == (
        Question("a", ("x-*", "y,}-*")),
        Question("b c", ("é-*", "a~-*")),
        Question("e", ("a'-*", "b'-*")),
    )


def test_a_tree_leads_to_its_leaves(saved):
    first, second = read_trees(saved(TREES)).trees
    assert [first.leaf(name) for name in ("m-a+m", "x-a+x", "x-a+n")] == ["s1", "s2", "s3"]
    assert (second.phone, second.state, second.leaf("a")) == ("a", 3, "s4")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("*+m, *+n }", "*+m, *+n", "f:2: .*malformed"),
        ("*+m, *+n", "*+m *+n", "f:2: .*malformed"),
        ('QS "R"', 'QS "L"', "f:2: .*two questions named L"),
        ("-1 'R'", "-1 'Q'", "f:6: the question Q is not defined"),
        ('"s2"', "0", "f:7: .*do not form one tree"),
        ('"s2"', "-2", "do not form one tree"),
        ("a[3]", "a[2]", r"f:8: .*two trees for a\[2\]"),
        ("a[3]", "a", "f:8: .*whole HMMs"),
        ('"s4"', "", "ends inside a tree"),
    ],
)
def test_a_fault_is_named_with_its_line(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        read_trees(saved(TREES.replace(old, new)))


def test_damage_never_gives_a_traceback(saved):
    assert share_refused(read_trees, saved(TREES), 400) > 0.6


def test_awkward_names_and_any_order_of_nodes_survive(saved):
    left, right = Question("it's", ("'a-*",)), Question("é b", ('*+"',))
    tree = Tree("'a", 2, (Split(left, 2, "x y"), Split(left, "-1", "é"), Split(right, "z", 1)))
    (read,) = read_trees(saved(format_trees(Forest((left,), (tree,))))).trees
    assert read == Tree("'a", 2, (Split(left, 1, "x y"), Split(right, "z", 2), Split(left, "-1", "é")))


def test_hheds_trees_are_written_again_byte_for_byte(shared):
    path = shared / "htk-reference/an4/trees"
    assert format_trees(read_trees(path)) == path.read_text()


def test_trees_with_names_in_a_code_page_load(saved):
    forest = read_trees(saved(TREES.replace("m-*", "\\247-*").replace("n-*", "\\302-*")))
    assert len(set(forest.questions[0].patterns)) == 2
    assert read_trees(saved(format_trees(forest))) == forest


def test_hheds_trees_give_each_triphone_its_states(shared):
    an4 = shared / "htk-reference/an4"
    model = read_mmfs([an4 / "tied0/hmmdefs"], an4 / "tiedlist")
    trees = {(tree.phone, tree.state): tree for tree in read_trees(an4 / "trees").trees}
    for name in model.logical.keys() - {"sil", "sp"}:
        leaves = [trees[Context.parse(name).phone, state].leaf(name) for state in (2, 3, 4)]
        assert leaves == [model.macro_names["s"][state] for state in model.hmm_states[model.logical[name]]]


def test_hhed_loads_our_trees(shared, htk, saved, tmp_path):
    an4 = shared / "htk-reference/an4"
    forest = read_trees(an4 / "trees")
    (tmp_path / "copy.hed").write_text(f"LT {saved(format_trees(forest)).name}\nST copy\n")
    htk("HHEd", "-H", an4 / "tied0/hmmdefs", "-w", "unused", "copy.hed", an4 / "tiedlist", cwd=tmp_path)
    names = (an4 / "fulllist").read_text().split()
    for theirs, ours in zip(read_trees(tmp_path / "copy").trees, forest.trees, strict=True):
        assert list(map(theirs.leaf, names)) == list(map(ours.leaf, names))
