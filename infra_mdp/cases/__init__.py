"""Case files: a model, its limits and its settings in TOML."""
