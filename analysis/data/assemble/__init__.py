"""From labelled numbers to deaths and exposures on one grid."""
