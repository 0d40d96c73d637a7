"""From events to versions of the plan.

An event is entered in the `ledger`, which says what it asks of a plan. The `dispatcher` gives that problem to the
solver's process (`workers`), has the best plan checked (`repair`), commits it to the `store` and publishes it.
"""
