"""The Prefect flows: monthly, backfill and backtest."""
