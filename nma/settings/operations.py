"""``[operations]``: when and where the work runs. Nothing here changes a result."""

from pydantic import PositiveInt

from nma.settings.fields import Section


class OperationsSettings(Section):
    threads: PositiveInt | None = None
