"""The solver and the projection that all age–period–cohort models share."""
