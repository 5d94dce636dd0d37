"""The folder that a build leaves: its manifest, how it is put in place, and how it is audited."""
