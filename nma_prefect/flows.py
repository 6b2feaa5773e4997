"""The flows, under a name that no project of the user's can hide.

Ours are in the top-level folders flows/ and tasks/. Python prefers a user's ``tasks.py``, or a ``flows``
package with an ``__init__.py``, to those, wherever it is on the path. So the command and the deployments
import the flows from here, and so does a project that has such a file.
"""

import sys
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

_SHARED_NAMES = ("flows", "tasks")


def _unload_shared_names() -> dict[str, ModuleType]:
    names = [name for name in list(sys.modules) if name.partition(".")[0] in _SHARED_NAMES]
    return {name: sys.modules.pop(name) for name in names}


# For these imports, ``flows`` and ``tasks`` mean our folders, and afterwards whatever they meant before.
_before = _unload_shared_names()
try:
    for _name in _SHARED_NAMES:
        _spec = ModuleSpec(_name, loader=None, is_package=True)
        _spec.submodule_search_locations = [str(Path(__file__).parents[1] / _name)]
        sys.modules[_name] = module_from_spec(_spec)
    from flows.approval import approval, approve
    from flows.backfill import backfill
    from flows.backtest import backtest
    from flows.monthly import monthly
    from flows.schedule import monthly_schedule
    from flows.trial import trial
finally:
    _unload_shared_names()
    sys.modules.update(_before)

__all__ = ["approval", "approve", "backfill", "backtest", "monthly", "monthly_schedule", "trial"]
