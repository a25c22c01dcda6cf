import pytest

from kbench.config.document import to_python
from kbench.config.reader import bundled_files, read_config


@pytest.mark.parametrize(
    ("name", "shown", "absent"),
    [("sart", "omega", "kaacd"), ("Gaussian", "unit_rows", "two_lines"), ("greedy_set", "`select`", "Row methods")],
)
def test_one_name_is_listed_with_its_keys(cli, name, shown, absent):
    output = cli("list", name).output
    assert name.lower() in output.splitlines() and shown in output and absent not in output


def test_a_misspelt_name_gets_the_nearest(cli):
    assert "did you mean 'cimmino'?" in cli("list", "cimino", code=2).output
    assert "did you mean 'solvers'?" in cli("list", "solver", code=2).output
    assert "generators" in cli("list", "0123456789", code=2).output


def test_a_copy_keeps_the_comments_and_has_its_own_results(cli, write):
    original, copy = bundled_files("configs")["block/figure2"].read_text(), cli("new", "--from", "block/figure2").stdout
    assert copy == original.removeprefix("name: block-figure2\n")
    assert read_config(write("mine.yaml", copy)).name == "mine"


@pytest.mark.parametrize("name", ["averaging/table", "literature/beyond-krylov", "regression/inputs"])
def test_a_copy_finds_the_bundled_files_from_another_folder(cli, name):
    cli("new", "--from", name, "-o", "sub/mine.yaml")
    assert "to do" in cli("run", "sub/mine.yaml", "--dry-run").output


def names_a_file(value):
    return "'path'" in repr(value) or ".txt'" in repr(value)


def test_every_copy_differs_only_in_its_name_and_paths(cli, write):
    for name in bundled_files("configs"):
        copy = to_python(read_config(write("mine.yaml", cli("new", "--from", name).stdout)).root)
        original = to_python(read_config(name).root)
        with_paths = {key for key in original if key == "plugins" or names_a_file({key: original[key]})}
        assert all(copy[key] == original[key] for key in original.keys() - with_paths - {"name"}), name


def test_only_one_bundled_config_can_be_copied(cli):
    assert "block/figure2" in cli("new", "--from", "block", code=2).output
    assert "did you mean 'quickstart'?" in cli("new", "--from", "quikstart", code=2).output
    assert "no other option" in cli("new", "--from", "quickstart", "--matrix", "A.mtx", code=2).output
