"""What every floor needs: errors, declared parameters, folders and memory limits."""
