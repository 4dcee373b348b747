# `hipcea run --workflow-profile slurm`. It takes the default profile's place. Add your site's
# settings as flags, such as `--default-resources slurm_account=... slurm_partition=...`.
executor: slurm
jobs: 50
latency-wait: 60
scheduler: greedy
quiet: [host, reason]

rerun-triggers: mtime
rerun-incomplete: true
nolock: true

# Minutes, with room for ten times the papers' rows. Each rule states its own memory.
default-resources:
  runtime: 15
set-resources:
  read_extract: {runtime: 60}
  link_registry: {runtime: 60}
  impute_cohort: {runtime: 120}
  match_patients: {runtime: 240}
  fit_blocks: {runtime: 120}
