"""Each kind of density, with all that is known of it. The rest of sdot sees only `base.FullDensity`."""
