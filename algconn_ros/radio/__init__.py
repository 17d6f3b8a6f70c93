"""The radio channel, and the estimate of a link from noisy reports."""
