"""From a tracker's file to positions in metres and times in hours."""
