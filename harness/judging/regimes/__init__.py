"""A class for each way of knowing an instance's optimum. `harness.judging.reference` chooses among them."""
