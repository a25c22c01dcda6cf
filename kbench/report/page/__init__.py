"""report.html: one file that needs no network, and shows its tables and figures without scripts too."""
