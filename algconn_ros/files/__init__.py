"""Readers and writers: gain tables, scenarios, plans and flight logs."""
