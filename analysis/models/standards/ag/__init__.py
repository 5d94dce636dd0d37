"""The Li–Lee model of the Dutch (AG) and Belgian (IA|BE) actuarial associations."""
