"""From polygons to S-parameters, waves, gradients and time responses."""
