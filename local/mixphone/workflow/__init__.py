"""Recipes, and the jobs that the Snakemake rules run."""
