"""From inspection records to a deterioration model, by maximum likelihood."""
