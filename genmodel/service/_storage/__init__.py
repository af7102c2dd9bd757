"""The database in the data folder: its tables, its checks, and its backups."""
