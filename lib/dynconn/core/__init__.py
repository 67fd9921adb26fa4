"""What every other package needs: errors, notes, seeds, progress, limits and statistics."""
