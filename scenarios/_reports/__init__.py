"""Findings as blocks and pictures. A report words and draws, and decides nothing."""
