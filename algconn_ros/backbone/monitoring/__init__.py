"""The monitor node's logic: health, diagnostics and the event log."""
