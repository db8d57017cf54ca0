"""What kinetic theory expects of a cage. It is shown beside results, and never shapes them."""
