import ast
import re
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import mixphone

PACKAGE = Path(mixphone.__file__).parent
LAYERS = """portability pretrained kernels formats audio corpus lang prepare gmm multilingual nn
decode migration model search training evaluate recipe workflow review cli"""


def names_in(node):
    """What it imports, in functions and for the type checker too."""
    if isinstance(node, ast.Import):
        yield from (one.name for one in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "write imports in full"
        yield from (f"{node.module}.{one.name}" for one in node.names)
    for child in ast.iter_child_nodes(node):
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
    """The modules at the top level are utilities, which come just after `portability`."""
    layers = LAYERS.split()
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(layers)
    rank = {"mixphone": 99, "__main__": 99} | {name: place for place, name in enumerate(layers)}
    upward = [
        (module, other)
        for module, used in imports().items()
        for other in used
        if rank.get(layer(other), 0.5) > rank.get(layer(module), 0.5)
    ]
    assert upward == []


def test_only_nn_imports_torch_and_none_of_its_private_parts():
    for path in PACKAGE.rglob("*.py"):
        names = names_in(ast.parse(text := path.read_text("utf-8")))
        if any(name.partition(".")[0] in ("torch", "transformers") for name in names):
            assert path.parent.name == "nn", path
            assert not re.search(r"torch\.(ops\b|_[a-zA-Z])", text), path


def test_no_modules_import_each_other_in_a_circle():
    TopologicalSorter(imports()).prepare()  # its error names the circle


@pytest.mark.parametrize("guard", ["def f():", "if TYPE_CHECKING:"])
def test_a_circle_through_a_function_or_a_type_is_seen(guard, tmp_path):
    (package := tmp_path / "p").mkdir()
    (package / "a.py").write_text("from p import b")
    (package / "b.py").write_text(f"{guard}\n    from p.a import x")
    assert imports(package) == {"p.a": {"p.b"}, "p.b": {"p.a"}}
