"""The parts of contest.py: its cases, the peers, and the runs, verdicts and table."""
