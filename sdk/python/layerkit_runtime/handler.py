"""Finding the handler, by the rules of AWS's Python runtime."""

from __future__ import annotations

import importlib
import os
import site
import sys
from typing import Any, Callable

from .errors import RuntimeFault

Handler = Callable[[Any, Any], object]


def layer_folders() -> list[str]:
    layers = os.path.join(os.environ.get("LAYERKIT_OPT", "/opt"), "python")
    version = f"python{sys.version_info.major}.{sys.version_info.minor}"
    return [os.path.join(layers, "lib", version, "site-packages"), layers]


def add_search_paths(layers: list[str]) -> None:
    """The function first, then the layers, then Python's own."""
    folders = [os.environ["LAMBDA_TASK_ROOT"], *layers]
    sys.path[:0] = folders
    for folder in folders:
        site.addsitedir(folder)  # For its .pth files.


def load_handler(name: str) -> Handler:
    module_name, dot, function_name = name.rpartition(".")
    if not dot:
        raise RuntimeFault("MalformedHandlerName", f"Bad handler '{name}': it has no dot")
    if module_name.split(".")[0] in sys.builtin_module_names:
        message = f"Cannot use built-in module {module_name} as a handler module"
        raise RuntimeFault("BuiltInModuleConflict", message)
    try:
        module = importlib.import_module(module_name.replace("/", "."))
    except ImportError as error:
        message = f"Unable to import module '{module_name}': {error}"
        raise RuntimeFault("ImportModuleError", message) from None
    except SyntaxError as error:
        message = f"Syntax error in module '{module_name}': {error}"
        place = f'  File "{error.filename}" Line {error.lineno}\n    {error.text}'
        raise RuntimeFault("UserCodeSyntaxError", message, [place]) from None
    if not hasattr(module, function_name):
        message = f"Handler '{function_name}' missing on module '{module_name}'"
        raise RuntimeFault("HandlerNotFound", message)
    handler: Handler = getattr(module, function_name)
    return handler
