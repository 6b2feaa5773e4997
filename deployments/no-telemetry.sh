# Source this before `prefect server start`, `prefect deploy` and `prefect worker start`.
# The nma command sets the same by itself.
export DO_NOT_TRACK=1
export GX_ANALYTICS_ENABLED=false
export PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false
export PREFECT_SERVER_ANALYTICS_ENABLED=false
export PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT=false
export PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS=false
