"""Problems map a vector to a design, and score whole batches of vectors."""
