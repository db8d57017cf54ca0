"""What feeding does over seasons and generations, by the equations of two papers."""
