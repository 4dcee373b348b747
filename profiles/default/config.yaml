# Snakemake reads this by itself.
__use_yte__: true
__definitions__:
  - from hipcea.jobs.machine import memory_mb, processors

cores: all
# --cores may ask for more than the machine has. These two limits hold all the same.
resources:
  processors: ?processors()
  mem_mb: ?memory_mb()
scheduler: greedy
quiet: [rules, host, reason]

# Stamps say when a job is stale, and the workflow takes its own lock, which a crash releases.
rerun-triggers: mtime
rerun-incomplete: true
nolock: true
