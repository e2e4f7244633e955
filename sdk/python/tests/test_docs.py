"""Ruff asks for no docstring in a private module, which is where the public names are defined."""

import ast
from pathlib import Path

import astrakahn


def documented_names(source):
    statements = ast.parse(source).body
    for statement, following in zip(statements, [*statements[1:], None], strict=True):
        match statement, following:
            case ast.FunctionDef() | ast.ClassDef(), _ if ast.get_docstring(statement):
                yield statement.name
            case (
                ast.Assign(targets=[ast.Name(name)]) | ast.AnnAssign(target=ast.Name(name)),
                ast.Expr(ast.Constant(str())),
            ):
                yield name


def test_every_public_name_has_a_docstring():
    modules = Path(astrakahn.__file__).parent.glob("*.py")
    documented = {name for path in modules for name in documented_names(path.read_bytes())}
    assert set(astrakahn.__all__) - documented == set()
