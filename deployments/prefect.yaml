# One account's deployments on your own Prefect server. The commands are in docs/deployment.md.
#
# `prefect deploy` reads three variables:
#   NMA_ACCOUNT  a name for the deployments, without / % & < >
#   NMA_CONFIG   the absolute path of the account's nma.toml on the worker
#   NMA_OUT      the absolute path of its output folder on the worker
name: nma-planner

# The worker imports the flows from its own installation of nma-planner.
pull: []

definitions:
  account: &account
    name: "{{ $NMA_ACCOUNT }}"
    parameters:
      config: "{{ $NMA_CONFIG }}"
      out: "{{ $NMA_OUT }}"
    work_pool:
      name: nma

deployments:
  - <<: *account
    entrypoint: nma_prefect.flows.monthly_schedule
    schedules:
      # The SNB publishes the volume on about the 21st. With [data] volume_lag, take "0 15 1 * *".
      - cron: "0 10 22 * *"
        timezone: Europe/Zurich
  - <<: *account
    entrypoint: nma_prefect.flows.monthly
  - <<: *account
    entrypoint: nma_prefect.flows.backfill
  - <<: *account
    entrypoint: nma_prefect.flows.backtest
  - <<: *account
    entrypoint: nma_prefect.flows.trial
  - <<: *account
    entrypoint: nma_prefect.flows.approve
    parameters:
      out: "{{ $NMA_OUT }}"
