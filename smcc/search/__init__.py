"""The parts of `auto`. All of them take times and capacities in falling order, and no capacity 0."""
