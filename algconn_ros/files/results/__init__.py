"""The results that commands write."""
