#!/usr/bin/env bash
# Run a study on a real one-node Slurm, and again without it, and compare every table.
#
# Needs root, Debian's slurm-wlm, munge and iproute2, and hipcea with its `slurm` extra on PATH.
# Slurm runs in private network and mount namespaces, so it touches nothing else on the machine.
set -euo pipefail

if [ "${1:-}" != inside ]; then
  exec unshare --net --mount "$0" inside
fi

dir=$(mktemp -d)
host=$(hostname -s)
trap 'kill $(jobs -p) 2>/dev/null; echo "The working folders are in $dir."' EXIT
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # without a second address Slurm resolves none
mkdir "$dir"/{etc,state,spool,cluster,local}
chmod 755 "$dir"
cat > "$dir/etc/slurm.conf" <<EOF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$dir/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/ctld.pid
SlurmdPidFile=$dir/d.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
EOF
mount --bind "$dir/etc" /etc/slurm  # SLURM_CONF would not reach srun inside the jobs
mungekey --create --keyfile="$dir/munge.key"
munged -F -f --key-file="$dir/munge.key" --socket="$dir/munge.sock" --pid-file="$dir/munge.pid" \
  --seed-file="$dir/munge.seed" 2> "$dir/munged.log" &
sleep 1
slurmctld -D 2> "$dir/slurmctld.log" &
slurmd -D 2> "$dir/slurmd.log" &
for _ in {1..30}; do sinfo --noheader --format=%T | grep -q idle && break; sleep 1; done

# The English path through linkage, imputation and matching, with the other blocks from the paper.
for folder in cluster local; do
  mkdir "$dir/$folder/config"
  cat > "$dir/$folder/config/config.yaml" <<EOF
studies: [fixation]
bases: [estimated]
size: test
overrides:
  fixation:
    scenarios: null
    from_paper: [early_revision, late_revision, capture_factor, two_stage_share, mortality_ratio,
                 rerevision_first_year, rerevision_later, utility_revision, utility_revised,
                 death_surgery_year]
EOF
done
(cd "$dir/cluster" && hipcea run --workflow-profile slurm --jobs 2 --slurm-no-account \
  --slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 \
  --seconds-between-status-checks 2)
(cd "$dir/local" && hipcea run --cores 1)

tables() { grep '\.parquet$' "$dir/$1"/results/releases/*/SHA256SUMS; }
diff <(tables cluster) <(tables local)
echo "All $(tables local | wc -l) tables are the same, byte for byte, on Slurm and without it."
