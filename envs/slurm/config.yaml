# snakemake --profile envs/slurm --config recipe=FILE shards=16 gpu=PARTITION
# Needs the `slurm` extra, and a file system that all nodes share.
executor: slurm
jobs: 200
max-threads: 8  # the cores of a job that can use many; a shard takes 4
retries: 2  # a cancelled or failed job starts again, with more memory and time
latency-wait: 60
# default-resources: {slurm_account: mine, slurm_partition: short}
