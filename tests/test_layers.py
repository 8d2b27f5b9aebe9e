import ast
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import mixphone

PACKAGE = Path(mixphone.__file__).parent
LAYERS = """portability pretrained kernels formats audio corpus lang prepare gmm multilingual nn
decode migration model training evaluate recipe workflow review cli"""


def names_in(node):
    """What it imports, in functions too, but not for the type checker alone."""
    if isinstance(node, ast.Import):
        yield from (one.name for one in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "write imports in full"
        yield from (f"{node.module}.{one.name}" for one in node.names)
    for_types = isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")
    for child in node.orelse if for_types else ast.iter_child_nodes(node):
        yield from names_in(child)


@cache
def imports(package=PACKAGE):
    """For each module, the package's other modules that it imports."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py")
    }
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    found = {}
    for module, path in paths.items():
        names = names_in(ast.parse(path.read_bytes()))
        used = {name if name in paths else name.rpartition(".")[0] for name in names}
        found[module] = used & paths.keys() - {module}
    return found


def layer(module):
    return module.removeprefix("mixphone.").partition(".")[0]


def test_imports_run_one_way():
    layers = LAYERS.split()
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(layers)
    for module, used in imports().items():
        if layer(module) in layers:
            assert not set(map(layer, used)) & set(layers[layers.index(layer(module)) + 1 :]), (
                module
            )
        if layer(module) == "portability":
            assert set(map(layer, used)) <= {"portability"}, module


def test_no_modules_import_each_other_in_a_circle():
    TopologicalSorter(imports()).prepare()  # its error names the circle


@pytest.mark.parametrize(("guard", "counts"), [("def f():", True), ("if TYPE_CHECKING:", False)])
def test_a_circle_through_a_function_is_seen(guard, counts, tmp_path):
    (package := tmp_path / "p").mkdir()
    (package / "a.py").write_text("from p import b")
    (package / "b.py").write_text(f"{guard}\n    from p.a import x")
    assert imports(package) == {"p.a": {"p.b"}, "p.b": {"p.a"} if counts else set()}
