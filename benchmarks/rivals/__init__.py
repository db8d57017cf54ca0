"""The standard cage as it would be written without cagesim, with a fixed step of r / 2v."""
