"""The process in which a method runs (`main`), and the means to start, limit and talk to it (`pool`)."""
