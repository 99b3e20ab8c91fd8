import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from survey_fit.errors import InputError
from survey_fit.orbits.states import (
    PalElements,
    elements_from_state,
    planar_state,
    state_from_elements,
)

angles, sizes = st.floats(0, 2 * np.pi), st.floats(1e-3, 1e3)


def pal(a, e, i, node, omega, anomaly):
    shape, tilt = e * np.exp(1j * (node + omega)), 2 * np.sin(i / 2) * np.exp(1j * node)
    return PalElements(a, node + omega + anomaly, shape.real, shape.imag, tilt.real, tilt.imag)


@settings(deadline=None, derandomize=True, database=None, max_examples=300)
@given(sizes, sizes, st.floats(0, 0.99), st.floats(0, 3.14), angles, angles, angles)
@example(1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0)
@example(1.0, 1.0, 0.0, 2.0, 1.0, 0.0, 1.0)
@example(1.0, 1.0, 0.99, 0.0, 0.0, 2.0, 0.0)
def test_elements_to_state_and_back(a, mu, e, i, node, omega, anomaly):
    elements = pal(a, e, i, node, omega, anomaly)
    state = state_from_elements(elements, mu=mu)
    back = elements_from_state(state.position, state.velocity, mu=mu)
    assert back.a == pytest.approx(a, rel=1e-10)
    assert abs(np.exp(1j * back.longitude) - np.exp(1j * elements.longitude)) < 1e-10
    assert back[2:] == pytest.approx(elements[2:], abs=1e-10)


@pytest.mark.parametrize(("e", "i"), [(0, 0), (0, 1), (0.5, 0), (0.3, 2.8), (0.95, 1.5)])
def test_state_agrees_with_rebound(e, i):
    simulation = pytest.importorskip("rebound").Simulation()
    simulation.add(m=3)
    simulation.add(a=2, e=e, inc=i, Omega=0.7, omega=4, M=1)
    body, elements = simulation.particles[1], pal(2, e, i, 0.7, 4, 1)
    state = state_from_elements(elements, mu=3)
    np.testing.assert_allclose(np.r_[state[:2]], [*body.xyz, *body.vxyz], atol=1e-12)
    assert elements_from_state(body.xyz, body.vxyz, mu=3) == pytest.approx(elements, abs=1e-12)


def test_planar_velocity_and_acceleration_are_derivatives_and_invert():
    longitude, step, motion = np.linspace(0.1, 6, 9), 1e-6, np.sqrt(3 / 2**3)
    before, now, after = (
        planar_state(2, longitude + motion * t, 0.4, -0.5, mu=3) for t in (-step, 0, step)
    )
    np.testing.assert_allclose(np.subtract(after, before)[:2] / (2 * step), now[1:], atol=1e-7)
    back = elements_from_state(now.position, now.velocity, mu=3)
    np.testing.assert_allclose(back.longitude, longitude, atol=1e-12)


@pytest.mark.parametrize(
    ("position", "velocity", "words"),
    [
        ([1, 0, 0], [0, 2, 0], "unbound"),
        ([2, 0, 0], [0, 1, 0], "unbound"),
        ([0, 0, 0], [0, 1, 0], "centre"),
        ([1, 0, 0], [0.5, 0, 0], "radial"),
        ([1, 0, 0], [0, -1, 0], "retrograde"),
        ([1, 0, np.nan], [0, 1, 0], "finite"),
        ([1, 0, 0, 0], [0, 1, 0], "2 or 3"),
        ([1, 0, 0], [[0, 1, 0], [0, 3, 0]], r"index \[1\].*unbound"),
    ],
)
def test_singular_states_are_refused(position, velocity, words):
    with pytest.raises(InputError, match=words):
        elements_from_state(position, velocity)


@pytest.mark.parametrize("elements", [(-1, 0, 0, 0), (1, 0, 0.8, 0.6), (1, 0, 0, 0, 2, 1)])
def test_impossible_elements_are_refused(elements):
    with pytest.raises(InputError):
        state_from_elements(PalElements(*elements))
