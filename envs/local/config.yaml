# snakemake --profile envs/local
cores: all
rerun-incomplete: true
quiet: [rules, host]
