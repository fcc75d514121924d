"""Pearl's binary session layer, and the data types that its protocols share."""
