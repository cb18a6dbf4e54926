"""What every other room needs: errors, progress, the executor, storage, parsing and language."""
