"""Which methods suit a system, and the method that tries them."""
