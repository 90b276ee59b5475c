"""What an installation can do, and how fast."""
