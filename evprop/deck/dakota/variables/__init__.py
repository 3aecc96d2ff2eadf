"""Dakota's variables: how they are declared, and which vary or are held."""
