"""The Prefect parts that the flows and tasks use: the server, the cache, the cluster and the artifacts.

Import this package before Prefect. Importing it switches off the telemetry of Prefect and Great Expectations,
which is on by default.
"""

import os
import sys

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}

# For this process and its children. What the user has set stays.
_missing = {name: value for name, value in NO_TELEMETRY.items() if name not in os.environ}
os.environ.update(_missing)
if _missing and "prefect.context" in sys.modules:
    # Prefect was imported first, and has read the environment already.
    from prefect.context import refresh_global_settings_context

    refresh_global_settings_context()
