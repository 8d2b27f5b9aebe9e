# snakemake --profile envs/local
cores: all
quiet: [rules, host]
