"""Finding what else is in a vocal stem, and recovering the dry lead from it."""
