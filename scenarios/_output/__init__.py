"""What commands write: whole files, strict JSON, and folders in which nothing is lost."""
