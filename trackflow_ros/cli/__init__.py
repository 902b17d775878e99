"""The `trackflow` command: words in, files and one message out. Read `main` first."""
