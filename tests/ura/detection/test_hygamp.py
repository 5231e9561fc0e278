import numpy as np
import pytest
from scipy.special import expit, log_ndtr

import ura
from ura.channels import complex_normal
from ura.codebooks import codebook_for
from ura.detection.hygamp import MessagePassing, hygamp
from ura.detection.sbl import sbl

USERS, ANTENNAS, LENGTH = 6, 4, 48
CODEBOOK = codebook_for(ura.Scheme(1, 7, LENGTH))


def algorithm_1(matrix, slot, sparsity, scale, noise):
    """The paper's listing: real-valued, dense, on the antennas, with known hyperparameters."""
    codewords = matrix.shape[1]
    lifted = np.kron(matrix, np.eye(ANTENNAS))
    a = np.block([[lifted.real, -lifted.imag], [lifted.imag, lifted.real]])
    y = np.concatenate([slot.real.ravel(), slot.imag.ravel()])
    prior = np.log(sparsity / (1 - sparsity))
    x, s = np.zeros(a.shape[1]), np.zeros(len(y))
    x_var = np.full(len(x), 2 * sparsity * scale**2)
    for _ in range(40):
        p_var = a**2 @ x_var
        p = a @ x - p_var * s
        z, z_var = (p_var * y + noise * p) / (p_var + noise), p_var * noise / (p_var + noise)
        s, s_var = (z - p) / p_var, (1 - z_var / p_var) / p_var
        r_var = 1 / (a.T**2 @ s_var)
        r = x + r_var * (a.T @ s)
        plus, minus = r - r_var / scale, r + r_var / scale
        nu_plus = log_ndtr(plus / np.sqrt(r_var)) + plus**2 / (2 * r_var)
        nu_minus = log_ndtr(-minus / np.sqrt(r_var)) + minus**2 / (2 * r_var)
        nu = np.logaddexp(nu_plus, nu_minus)
        inward = (nu + np.log(np.sqrt(2 * np.pi * r_var) / (2 * scale))).reshape(2, codewords, -1)
        llr = prior + inward.sum((0, 2))
        outward = llr[:, None] - inward
        active = expit(outward + inward).ravel()
        w_plus, w_minus = np.exp(nu_plus - nu), np.exp(nu_minus - nu)
        edge = 2 * r_var**2 / (scale * np.sqrt(2 * np.pi * r_var)) * np.exp(-nu)
        x = active * (w_plus * plus + w_minus * minus)
        x_var = active * (w_plus * (plus**2 + r_var) + w_minus * (minus**2 + r_var) - edge) - x**2
    real, imaginary = x.reshape(2, codewords, -1)
    return llr, real + 1j * imaginary


def small_slot(seed):
    rng = np.random.default_rng(seed)
    sent = rng.choice(CODEBOOK.size, USERS, replace=False)
    signal = CODEBOOK.codewords(sent).T @ complex_normal(rng, USERS, ANTENNAS)
    return sent, signal + 0.5 * complex_normal(rng, LENGTH, ANTENNAS)


@pytest.mark.parametrize("seed", range(3))
def test_screened_hygamp_agrees_with_a_literal_algorithm_1(seed):
    sent, slot = small_slot(seed)
    matrix = CODEBOOK.codewords(np.arange(CODEBOOK.size)).T.astype(complex)
    llr, channels = algorithm_1(matrix, slot, USERS / CODEBOOK.size, scale=0.5, noise=0.125)

    found = hygamp(slot, CODEBOOK, USERS)
    state = MessagePassing(slot, CODEBOOK, USERS)
    state.admit(np.arange(CODEBOOK.size))
    for _ in range(30):
        state.step()

    assert set(found.indices) == set(np.flatnonzero(llr > 0)) == set(sent)
    # The estimates' own error is 0.07, so both agree to well within it.
    np.testing.assert_allclose(found.channels, channels[found.indices], atol=0.04)
    np.testing.assert_allclose(state.estimates, channels[state.indices], atol=0.025)


@pytest.mark.parametrize("detector", [hygamp, sbl])
@pytest.mark.parametrize("kind", ["gaussian", "fourier"])
def test_users_and_noise_are_learnt_across_70_db_of_near_far(detector, kind):
    rng = np.random.default_rng(1)
    codebook = codebook_for(ura.Scheme(1, 13, 160, kind))
    sent = rng.choice(codebook.size, 40, replace=False)
    gains_db = np.r_[70, 45, rng.uniform(0, 15, 38)]
    channels = complex_normal(rng, 40, 24) * 10 ** (gains_db[:, None] / 20)
    slot = codebook.codewords(sent).T @ channels + complex_normal(rng, 160, 24)

    found = detector(slot.astype(np.complex64), codebook, None)

    assert set(sent) <= set(found.indices) and len(found.indices) <= 41
    assert found.noise_power == pytest.approx(1, rel=0.1)
    rows = [list(found.indices).index(index) for index in sent]
    errors = abs(found.channels[rows] - channels) ** 2 / found.variances[rows, None]
    assert errors.mean() == pytest.approx(1, rel=0.15)


def strong_slot(rng, codebook, users):
    sent = rng.choice(codebook.size, users, replace=False)
    slot = codebook.codewords(sent).T @ complex_normal(rng, users, 32)
    return set(sent), (slot + complex_normal(rng, codebook.length, 32)).astype(np.complex64)


@pytest.mark.parametrize("others", [0, 1, 20, 60, 61, 90])
def test_another_slot_with_more_or_fewer_codewords_does_not_mislead(others):
    rng, codebook = np.random.default_rng(2), codebook_for(ura.Scheme(codebook="fourier"))
    like = hygamp(strong_slot(rng, codebook, others)[1], codebook)
    sent, slot = strong_slot(rng, codebook, 61)

    assert set(hygamp(slot, codebook, like=like).indices) == sent


@pytest.mark.parametrize("seed", [4, 5, 8])
def test_a_crowd_on_few_antennas_is_not_left_to_glances(seed):
    scheme = ura.Scheme(codebook="fourier")
    frame = ura.decode(scheme, ura.simulate(scheme, 150, 4, seed=seed).samples)

    assert min(len(found.indices) for found in frame.detections) >= 140
