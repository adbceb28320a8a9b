"""When to inspect and what to repair, under a limit on risk (Aoki et al.)."""
