"""All that serves only results of formats 1 and 2. Its formulas are frozen with those formats."""
