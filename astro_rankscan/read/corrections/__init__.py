"""What a curve's own values show to be wrong with it. `..whole_curves` takes the steps in order."""
