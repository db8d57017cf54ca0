"""Scenario files: from text with units to validated treatments."""
