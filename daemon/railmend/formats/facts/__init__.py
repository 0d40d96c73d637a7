"""The fact format of Abels et al., "Train Scheduling with Hybrid ASP" (LPNMR 2019)."""
