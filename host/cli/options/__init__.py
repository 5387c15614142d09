"""Groups of options that several commands share, and what each group means."""
