"""The standalone deployment. The wheel installs it as ``tenantry``, so imports are relative."""
