"""Find the values of a scenario at which its agents eat as the real animals did."""
