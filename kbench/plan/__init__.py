"""What a config asks for: its cells, the axes that tell them apart, and the views of its report."""
