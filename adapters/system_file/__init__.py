"""System files: TOML, with the tables that they name."""
