import gzip
import struct
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

import harness
from formulations import InputError
from formulations.group_lasso import generate
from harness.data import read_sources
from harness.data.source import Source

A = np.array([[1.0, 0, 3], [0, -5, 0.5]])


def save_v73(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def dense_v73(file):
    file.create_dataset("A", data=A.T).attrs["MATLAB_class"] = np.bytes_("double")
    file.create_group("notes").attrs["MATLAB_class"] = np.bytes_("struct")


def sparse_v73(file):
    csc, group = sparse.csc_array(A), file.create_group("A")
    group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=2)
    group.update(data=csc.data, ir=csc.indices.astype("u8"), jc=csc.indptr.astype("u8"))


WRITERS = {
    "a.npy": lambda path: np.save(path, A),
    "a.npz": lambda path: np.savez_compressed(path, A=A, junk=np.array([{}])),
    "sparse.npz": lambda path: sparse.save_npz(path, sparse.csr_array(A)),
    "v4.mat": lambda path: io.savemat(path, {"A": A}, format="4"),
    "v5.mat": lambda path: io.savemat(path, {"s": {"x": 1}, "A": A, "name": "text"}),
    "sparse.mat": lambda path: io.savemat(path, {"A": sparse.csc_array(A)}),
    "v7.mat": lambda path: io.savemat(path, {"X": sparse.csc_array(A)}, do_compression=True),
    "dense.mtx": lambda path: io.mmwrite(path, A),
    "sparse.mtx": lambda path: io.mmwrite(path, sparse.coo_array(A)),
    "a.mtx.gz": lambda path: path.write_bytes(
        gzip.compress(b"%%MatrixMarket matrix array real general\n2 3\n1\n0\n0\n-5\n3D0\n.5")
    ),
    "a.xlsx": lambda path: pd.DataFrame(A).to_excel(path),
    "a.csv": lambda path: pd.DataFrame(A).to_csv(path),
    "v73.mat": lambda path: save_v73(path, dense_v73),
    "sparse73.mat": lambda path: save_v73(path, sparse_v73),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_matrix(read, tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert read(tmp_path / name)[0] == A.tolist()


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.slow
def test_damage_gives_a_message_and_nothing_worse(read, tmp_path, name):
    WRITERS[name](tmp_path / name)
    whole, random, messages = (tmp_path / name).read_bytes(), np.random.default_rng(0), []
    for _ in range(150):
        damaged = bytearray(whole)
        damaged[place := random.integers(len(whole))] = random.integers(256)
        (tmp_path / name).write_bytes(damaged[: random.choice([len(whole)] * 3 + [place])])
        try:
            read(tmp_path / name, limit=10**6)
        except InputError as error:
            messages.append(str(error))
    assert messages
    assert all(name in message for message in messages)


@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("sign", [1, -1])
def test_symmetric_matrix_market_files(read, tmp_path, dense, sign):
    square = np.arange(9.0).reshape(3, 3) ** 2
    square = square + sign * square.T
    io.mmwrite(tmp_path / "a.mtx", square if dense else sparse.coo_array(square))
    assert "symmetric" in (tmp_path / "a.mtx").read_text()
    assert read(tmp_path / "a.mtx")[0] == square.tolist()


def test_a_file_that_declares_too_much_is_refused(read, tmp_path):
    with (tmp_path / "a.npy").open("wb") as stream:
        np.lib.format.write_array_header_1_0(
            stream, {"shape": (10**6, 10**6), "fortran_order": False, "descr": "<f8"}
        )
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "A.npy")
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("bomb", bytes(2 * 10**6))
    (tmp_path / "a.mtx").write_text("%%MatrixMarket matrix coordinate real general\n9 99999999999 1\n1 1 1")
    io.savemat(tmp_path / "a.mat", {"A": np.zeros((500, 500))}, do_compression=True)
    save_v73(
        tmp_path / "b.mat",
        lambda f: f.create_dataset("A", (10**6, 10**6), "f8").attrs.update(MATLAB_class="double"),
    )
    for file in tmp_path.iterdir():
        with pytest.raises(InputError, match=r"above the limit of 1\.0 MB.*--max-data"):
            read(file, limit=10**6)
    assert len(read(tmp_path / "a.mat", limit=10**7)[0]) == 500


def test_a_far_away_cell_is_refused(read, tmp_path):
    WRITERS["a.xlsx"](tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<row r="3"', b'<row r="99999999999"'))
    with pytest.raises(InputError, match="above the limit"):
        read(tmp_path / "b.xlsx", limit=10**6)


def test_matlab_objects_beside_the_data_are_ignored(read, tmp_path):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    WRITERS["v5.mat"](tmp_path / "a.mat")
    parts = [element(6, struct.pack("<II", 17, 0)), *(element(1, w) for w in (b"label", b"MCOS", b"string"))]
    with (tmp_path / "a.mat").open("ab") as stream:
        stream.write(element(14, b"".join(parts)))
    assert read(tmp_path / "a.mat") == (A.tolist(), "Read a.mat: A is 2×3; ignored s, name, label.")


FIELDS = {"l": np.array([[2.0]]), "q": np.array([[3, 4]], "u1"), "s": np.zeros((0, 0))}


def struct_v73(file, fields=FIELDS):
    group = file.create_group("K")
    group.attrs["MATLAB_class"] = np.bytes_("struct")
    for key, value in fields.items():
        field = group.create_dataset(key, data=value.T if value.size else np.zeros(2, "u8"))
        field.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=int(not value.size))
    dense_v73(file)
    return group


STRUCT_WRITERS = {
    "v5": lambda path: io.savemat(path, {"K": FIELDS, "A": A}),
    "v7": lambda path: io.savemat(path, {"K": FIELDS, "A": A}, do_compression=True),
    "v73": lambda path: save_v73(path, struct_v73),
}


def loaded(source, limit=10**6):
    return read_sources([Source.parse(source)], [], limit).data


@pytest.mark.parametrize("version", STRUCT_WRITERS)
def test_a_struct_is_read_only_when_it_is_asked_for(tmp_path, version):
    STRUCT_WRITERS[version](path := tmp_path / "a.mat")
    for found in (loaded(f"K={path}")["K"], loaded(f"cones={path}#K")["cones"]):
        np.testing.assert_equal(found, FIELDS)
    assert list(loaded(str(path))) == ["A"]


@pytest.mark.parametrize("version", STRUCT_WRITERS)
def test_damage_to_a_struct_gives_a_message_and_nothing_worse(tmp_path, version):
    STRUCT_WRITERS[version](path := tmp_path / "a.mat")
    whole, random, messages = path.read_bytes(), np.random.default_rng(0), []
    for _ in range(100):
        damaged = bytearray(whole)
        damaged[random.integers(128, len(whole))] = random.integers(256)
        path.write_bytes(damaged)
        try:
            loaded(f"K={path}")
        except InputError as error:
            messages.append(str(error))
    assert messages
    assert all("a.mat" in message for message in messages)


@pytest.mark.parametrize("field", ["text", {"inner": 1}, np.array([1, "cell"], dtype=object)])
def test_a_struct_with_more_than_numbers_is_refused(tmp_path, field):
    io.savemat(tmp_path / "a.mat", {"K": {"l": 1, "s": field}})
    with pytest.raises(InputError, match=r"K\.s is not a numeric array"):
        loaded(f"K={tmp_path / 'a.mat'}")


def test_a_struct_does_not_follow_links_or_pass_the_limit(tmp_path):
    save_v73(tmp_path / "other.mat", dense_v73)
    link = h5py.ExternalLink(str(tmp_path / "other.mat"), "A")
    save_v73(tmp_path / "link.mat", lambda file: struct_v73(file).update(r=link))
    with pytest.raises(InputError, match=r"K\.r is not a numeric array"):
        loaded(f"K={tmp_path / 'link.mat'}")
    large = {"l": np.zeros((400, 400), "u1")}
    io.savemat(tmp_path / "v7.mat", {"K": large}, do_compression=True)
    save_v73(tmp_path / "v73.mat", lambda file: struct_v73(file, large))
    for name in ("v7.mat", "v73.mat"):
        with pytest.raises(InputError, match=r"K\.l would take 1\.3 MB"):
            loaded(f"K={tmp_path / name}")


def test_a_big_endian_file_with_sparse_integers_and_a_bare_empty_field(tmp_path):
    def element(kind, body):
        return struct.pack(">II", kind, len(body)) + body + bytes(-len(body) % 8)

    def integers(*values):
        return element(5, np.array(values, ">i4").tobytes())

    def variable(array_class, name, *parts):
        flags = element(6, struct.pack(">II", array_class, 1))
        return element(14, b"".join([flags, integers(1, 1), element(1, name), *parts]))

    matrix = variable(5, b"", integers(0), integers(0, 1), element(3, struct.pack(">h", -7)))
    content = variable(2, b"K", integers(2), element(1, b"l\0s\0"), matrix, element(14, b""))
    (tmp_path / "a.mat").write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI" + content)
    K = loaded(f"K={tmp_path / 'a.mat'}")["K"]
    assert (K["l"].copy().toarray().tolist(), K["s"].size) == ([[-7]], 0)


def test_a_compressed_variable_with_a_wrong_checksum_is_refused(read, tmp_path):
    io.savemat(tmp_path / "a.mat", {"A": np.ones((40, 40))}, do_compression=True)
    whole = (tmp_path / "a.mat").read_bytes()
    (tmp_path / "a.mat").write_bytes(whole[:-1] + bytes([whole[-1] ^ 1]))
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path / "a.mat")


def test_sparse_pointers_that_go_back_are_refused(read, tmp_path):
    parts = {"data": [1.0], "indices": [0], "indptr": [0, 10**6, 0]}
    np.savez(tmp_path / "a.npz", format="csc", shape=(2, 2), **parts)
    with pytest.raises(InputError, match="pointers decrease"):
        read(tmp_path / "a.npz")


def test_a_symmetric_file_with_both_triangles_is_refused(read, tmp_path):
    (tmp_path / "a.mtx").write_text("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 5\n1 2 5")
    with pytest.raises(InputError, match=r"line 4: .* lists both"):
        read(tmp_path / "a.mtx")


def test_hdf5_links_are_not_followed(read, tmp_path):
    save_v73(tmp_path / "secret.mat", dense_v73)
    save_v73(tmp_path / "a.mat", lambda file: file.update(A=h5py.ExternalLink(tmp_path / "secret.mat", "A")))
    with pytest.raises(InputError, match="no numeric array"):
        read(tmp_path / "a.mat")


def test_matlabs_rows_and_scalars_give_the_same_run_and_say_so(tmp_path, capsys):
    data = generate(m=6, n=9, l=1)
    data = {"A": np.round(9 * data["A"]).astype("int16"), "b": data["b"].ravel(), "mu": 2}
    io.savemat(tmp_path / "a.mat", data)
    runs = [
        harness.compare(data=given, methods="fista", repeats=1, report=False, out=tmp_path / str(k))
        for k, given in enumerate([data, tmp_path / "a.mat"])
    ]
    assert runs[0].table.objective[0] == runs[1].table.objective[0]
    assert "Read a.mat: A is 6×9, b is 1×6, mu is 1×1." in capsys.readouterr().err


@pytest.mark.slow
def test_a_users_model_gets_vectors_from_columns(tmp_path):
    import cvxpy as cp

    def model(A, b):
        return cp.Problem(cp.Minimize(cp.norm1(A @ cp.Variable(1) - b)))

    (tmp_path / "b.csv").write_text("y\n1.5\n4.5\n")
    data = {"A": [[1], [1]], "b": tmp_path / "b.csv"}
    run = harness.compare(
        family=harness.cvxpy_family(model), data=data, methods="cvxpy-scs", out=tmp_path / "r", report=False
    )
    assert run.table.objective[0] == pytest.approx(3, rel=1e-5)
