"""What a recipe may say, its steps, and how `init` writes a first one."""
