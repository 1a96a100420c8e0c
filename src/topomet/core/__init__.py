"""What every other package needs: errors, notes, files, variables and units."""
