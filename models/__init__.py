"""The bundled models. `sid.models.load` gives the `Problem` of any of them.

Each is also a module, which uses only what a model of your own can use. Its `read` turns a file
into an `Instance`, its `build` turns that into a `Problem`, and its `load` does both. Its
`Settings` hold the keys of a config's `[model]` section. You never need the argument `method`,
since one problem serves every method.
"""

from sid.models.catalog import load

__all__ = ["load"]
