"""Playing the trials of a scenario: workers, the journal, and the tables."""
