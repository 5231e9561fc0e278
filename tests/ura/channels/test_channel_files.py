import pickle

import numpy as np
import pytest
from scipy.io import savemat

from ura import UraError
from ura.channels import Measured, load_channels

H = np.arange(15).reshape(5, 3) * (1 + 2j) + 1j
POSITIONS = np.ones((5, 3))


def save_matlab_73(file, arrays):
    h5py = pytest.importorskip("h5py")
    with h5py.File(file.name, "w", userblock_size=512) as root:
        for name, array in arrays.items():
            pairs = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            root[name] = (pairs if np.iscomplexobj(array) else array).T
    file.write(b"MATLAB 7.3 MAT-file")


SAVERS = {
    "a.npy": lambda file: np.save(file, H),
    "big endian.v2.NPY": lambda file: np.save(file, np.asfortranarray(H.astype(">c8"))),
    "a.npz": lambda file: np.savez(file, pos=POSITIONS, H=H, gain=1j, notes=np.array([{}])),
    "packed.npz": lambda file: np.savez_compressed(file, H),
    "v4.mat": lambda file: savemat(file, {"H": H, "pos": POSITIONS}, format="4"),
    "v7.mat": lambda file: savemat(file, {"site": "hall", "H": H}, do_compression=True),
    "struct.mat": lambda file: savemat(file, {"run": {"H": H, "pos": POSITIONS}}),
    "v73.mat": lambda file: save_matlab_73(file, {"H": H, "pos": POSITIONS}),
}


def save(folder, name):
    with open(folder / name, "wb") as file:
        SAVERS[name](file)
    return folder / name


@pytest.mark.parametrize("name", SAVERS)
def test_every_format_gives_the_same_vectors(tmp_path, name):
    np.testing.assert_array_equal(load_channels(save(tmp_path, name)), H)


@pytest.mark.parametrize("name", SAVERS)
def test_a_file_cut_short_is_refused(tmp_path, name):
    path = save(tmp_path, name)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(UraError, match="damaged or cut short"):
        load_channels(path)


def test_of_several_arrays_one_must_be_named(tmp_path):
    np.savez(tmp_path / "two.npz", up=H, down=2 * H)
    np.testing.assert_array_equal(load_channels(tmp_path / "two.npz", "down"), 2 * H)
    for name in (None, "sideways"):
        with pytest.raises(UraError, match=r"up \(5, 3\), down \(5, 3\)"):
            load_channels(tmp_path / "two.npz", name)


class Trap:
    """Makes a file when it is unpickled."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Trap(tmp_path / "ran")])
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "b.npz", H=trap)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(trap))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(UraError, match=name):
            load_channels(tmp_path / name)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda path: None, "No such file"),
        (lambda path: path.mkdir(), "directory"),
        (lambda path: path.touch(), "empty"),
        (lambda path: path.write_text("1,2\n3,4\n"), "not a NumPy"),
        (lambda path: np.save(path, POSITIONS), "must be complex"),
        (lambda path: np.save(path, H[None]), r"\(1, 5, 3\)"),
    ],
)
def test_an_unusable_file_is_named_with_the_cause(tmp_path, make, cause):
    make(tmp_path / "h.npy")
    with pytest.raises(UraError, match=rf"h\.npy.*{cause}"):
        load_channels(tmp_path / "h.npy")


def test_the_techtile_set_is_scaled_to_the_mean_snr(public_data):
    model = Measured(load_channels(public_data / "techtile.npz"), snr_db=-10)
    channels = model.draw(np.random.default_rng(0), 2258, model.default_antennas)
    assert channels.shape == (2258, 42)
    assert np.mean(abs(channels) ** 2) == pytest.approx(0.1, rel=1e-4)
