"""From stored runs to summaries, tables, figures, a page, and comparisons with papers and baselines."""
