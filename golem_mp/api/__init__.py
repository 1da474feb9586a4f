"""What `import golem_mp` shows: loops, batches, their values, and the symbols of numerators."""
