# Results of this release that were wrong. The format is that of ../0.1.0/corrections.yaml.
[]
