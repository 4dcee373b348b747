"""The workflow's jobs: which there are, when each must rerun, and how it reads and writes."""
