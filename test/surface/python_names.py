"""Prints the Python client's public names, and each parameter with its position."""

import ast
import importlib
import inspect
import pkgutil

import transept


def own_names(module):
    """What a module lists, or else what it defines, as against what it imports for its own use."""
    if hasattr(module, "__all__"):
        return module.__all__
    imports = [
        node for node in ast.walk(ast.parse(inspect.getsource(module))) if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    imported = {(alias.asname or alias.name).split(".")[0] for node in imports for alias in node.names}
    return [name for name, value in vars(module).items() if name not in imported and not inspect.ismodule(value)]


def describe(path, value):
    parameters = inspect.signature(value).parameters.values() if inspect.isfunction(value) else []
    print(path)
    for position, parameter in enumerate(each for each in parameters if each.name != "self"):
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{position}: "
        print(f"{path}({place}{parameter.name})")
    if inspect.isclass(value):
        ours = [vars(base) for base in reversed(value.__mro__) if base.__module__.startswith("transept")]
        for name, member in {name: member for members in ours for name, member in members.items()}.items():
            if not name.startswith("_"):
                describe(f"{path}.{name}", getattr(member, "__func__", member))


for module_name in ["transept", *(each.name for each in pkgutil.walk_packages(transept.__path__, "transept."))]:
    if "._" not in module_name:
        module = importlib.import_module(module_name)
        for public in (name for name in own_names(module) if not name.startswith("_")):
            describe(f"{module_name}.{public}", getattr(module, public))
