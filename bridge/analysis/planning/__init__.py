"""Sample-size planning: the length of study needed for a given t-ratio, power or interval width."""
