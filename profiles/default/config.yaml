# Snakemake finds this profile beside the Snakefile, and uses it for every run.

# What a killed run left is made again, and nothing needs unlocking. The Snakefile holds a lock of
# its own, which a kill frees.
rerun-incomplete: true
nolock: true
# Snakemake would pass over an input that was made again with the same bytes, though a job may also
# read what that input was made from. The Snakefile sees to it that a touched file reruns nothing.
max-checksum-file-size: 0
# The default scheduler starts an outside solver for each job, which not every system can run.
scheduler: greedy
