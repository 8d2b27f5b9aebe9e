"""Running a recipe: its plan, its output folder, the jobs of its rules, and `Project`."""
