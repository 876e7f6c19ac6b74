"""Methods for group LASSO."""
