import io

import dendropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.models.drawing import models
from tsgraph.errors import InputError
from tsgraph.models.families import star_tree
from tsgraph.trees.newick import parse_newick, write_newick

AWKWARD = ["it's", "a_b", "a b", "(x, y):1;", "[note]", '"', "東京", "=1+1", " padded ", "<b>", "0.97", "''"]
CLEAN = "((a:1,b:2):0.5,c:3);"
DISTANCES = [[0, 3, 4.5], [3, 0, 5.5], [4.5, 5.5, 0]]


@given(models(negative_inner=True), st.permutations(AWKWARD))
def test_a_written_tree_reads_back(model, names):
    tree, names = model.tree, names[: model.tree.k]
    read = parse_newick(write_newick(tree, names, raw=True, clade_names={tree.root: "all;"}))
    order = [read.tip_names.index(name) for name in names]
    np.testing.assert_allclose(read.tree.distances(raw=True)[np.ix_(order, order)], tree.distances(raw=True))


@given(models())
def test_dendropy_reads_the_same_names_and_distances(model):
    tree, names = model.tree, AWKWARD[: model.tree.k]
    read = dendropy.Tree.get(file=io.StringIO(write_newick(tree, names)), schema="newick")
    taxa, paths = [read.taxon_namespace.get_taxon(name) for name in names], read.phylogenetic_distance_matrix()
    np.testing.assert_allclose([[paths(a, b) for b in taxa] for a in taxa], tree.distances(), atol=1e-12)


def test_support_and_clade_names_reach_dendropy():
    tree = parse_newick("((a,b),(c,d),e);").tree
    text = write_newick(tree, list("abcde"), clade_names={tree.parent[0]: "Tom's"}, support={5: 0.25, 6: 0.25})
    read = dendropy.Tree.get(data=text, schema="newick")
    named, plain = (read.find_node_with_taxon_label(tip).parent_node for tip in "ac")
    assert (named.label, named.annotations.get_value("support"), plain.label) == ("Tom's", "0.25", "0.25")


def test_control_characters_do_not_break_the_line():
    assert write_newick(star_tree(2), ["a\nb", "\x1b[31m"]) == "('a b':1.5,' [31m':1.5);"


def test_depth_is_no_limit():
    k = 5000
    tree = parse_newick("(" * (k - 1) + "first:1" + ",:1):1" * (k - 1)).tree
    assert parse_newick(write_newick(tree)).tree.size == tree.size == 2 * k - 1


@pytest.mark.parametrize(
    "text",
    [
        CLEAN[:-1],
        "\ufeff\r\n(\r\n\t( a : 1 , b : 2 ) : 0.5 ,\r\n\tc : 3\r\n) ;\r\n",
        "[&R] ((a[&x={1,2}]:1,b:[it's (odd]2e0)95/100:.5[&&NHX:S=x [nested]],c:+3.)root:0.0;",
        "(('a':1,\"b\":2)'a, b':0.5,‘c’:3);",
        "# made by a script\n" + CLEAN,
        "#NEXUS\nbegin trees;\n tree one [&lnP=-1] = [&U] " + CLEAN + "\nend;",
        "#NEXUS\nbegin trees; [x]\n translate [it's; ours]\n 1 [y] a, [z z] 2 b [w], 3 c;\ntree t=((1:1,2:2):0.5,3:3);",
        "#nexus\nBEGIN TREES;\n TRANSLATE\n 1 a,\n 2 'b',\n 3 c\n;\n TREE * t=((1:1,2:2):0.5,3:3);\nEND;",
    ],
)
def test_trees_as_people_save_them(text):
    read = parse_newick(text)
    assert (read.tip_names, read.tree.distances().tolist(), read.notes) == (("a", "b", "c"), DISTANCES, ())


def test_bare_names_keep_their_spaces_underscores_and_apostrophes():
    assert parse_newick("(New York:1, node_7:1, O'Brien:1);").tip_names == ("New York", "node_7", "O'Brien")


def test_what_is_assumed_is_said():
    read = parse_newick("((a,b),c);\n(a,(b,c));")
    assert read.tree.distances()[0].tolist() == [0, 2, 3]
    assert "more than one tree" in read.notes[0] and "taken as 1" in read.notes[1]
    assert "more than one" in parse_newick(f"#NEXUS\nbegin trees; tree a = {CLEAN} tree b = {CLEAN} end;").notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "starts with"),
        ("source,target\n1,2\n", "starts with"),
        ("((a:1,b:2):0.5,\nc:3;", "Line 2, character 4.*still open"),
        ("(a:1,b:2)):1;", "already closed"),
        ("(a:1,b:2),c:1;", "already closed"),
        ("(a:1 b:2);", "comma is missing"),
        ("(a:1,b (old):2);", "needs single quotes"),
        ("(a:1,'b:2);", "' has no partner"),
        ("(a:1,b:2[note);", r"\[ has no partner"),
        ("(a:1,b:long);", "'long' is not a branch length"),
        ("(a:1,b:nan);", "'nan' is not a branch length"),
        ("(a:1,b,c:2);", "character 7.*no length, but others do"),
        ("(a:0,5,b:1,25);", "no length, but others do"),
        ("(a:1,a:2);", "Two tips are named 'a'"),
        ("#NEXUS\nbegin data; end;", "has no tree"),
    ],
)
def test_errors_name_the_place_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_newick(text)
