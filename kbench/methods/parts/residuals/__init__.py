"""All residuals, for the selections that look at every one, kept up to date at less than a product a step."""
