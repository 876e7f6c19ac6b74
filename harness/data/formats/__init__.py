"""A file or folder for each format of arrays. A reader takes a `Reading`, and returns data by name."""

TABLES = (".csv", ".tsv", ".txt", ".dat")
LIBSVM = ".libsvm"
READERS = {
    ".npz": "numpy_files:read_npz",
    ".npy": "numpy_files:read_npy",
    ".mat": "matlab.mat_files:read_mat",
    ".mtx": "matrix_market:read_mtx",
    ".xlsx": "tables.spreadsheets:read_xlsx",
    ".toml": "toml_files:read_problem",
    **dict.fromkeys(TABLES, "tables.text_files:read_text"),
    LIBSVM: "libsvm:read_libsvm",
}
"""By suffix. Each is imported only when a file needs it."""
WITH_VECTORS = (".npz", ".npy", ".toml", LIBSVM)
"""The formats that tell a vector from a matrix with one column."""
