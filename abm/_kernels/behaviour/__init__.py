"""What animals do: move, feed, contest and hide."""
