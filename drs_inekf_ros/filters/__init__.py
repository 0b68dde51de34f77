"""Mathematics only, arrays in and out."""
