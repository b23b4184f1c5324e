"""Burmister's bonded elastic layers, solved one wavenumber at a time.

At wavenumber m a layer holds two fields that fade downward from its top and two that fade upward
from its bottom. With x = m * depth and k = 3 - 4 * poisson, the downward ones displace it
(radially, vertically) by (1, 1) exp(-x) and (x, k + x) exp(-x); the upward ones are their mirror
images. Going up from the subgrade, a 2 x 2 reflection gives the upward fields from the downward
ones. No growing exponential ever appears, so thick and stiff layers are safe.
"""

from collections.abc import Sequence

import numpy as np

from metromodel.pavement import hankel
from metromodel_solvers.exact_array import Floats

_ADJUGATE_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])[:, :, None]


class Layers:
    """A structure's response to a unit pressure. Arguments are taken unchecked.

    `extent` is the largest radius or offset that will be asked for.
    """

    def __init__(
        self,
        thickness: Sequence[float],
        moduli: Sequence[float],
        poisson: Sequence[float],
        extent: float,
    ) -> None:
        self._powers = hankel.octaves(thickness[0], max(extent, sum(thickness)))
        self._top_alone = 2 * (1 - poisson[0] ** 2) / moduli[0]
        surface, self._radial, self._vertical = _solve(
            hankel.wavenumbers(self._powers), thickness, moduli, poisson
        )
        # The top material alone has a closed form, and what remains fades quickly.
        self._remainder = surface - self._top_alone

    def deflections(self, radius: float, offsets: tuple[float, ...]) -> Floats:
        """Downward displacements of the surface."""
        weights = hankel.deflection_weights(self._powers, radius, offsets)
        alone = self._top_alone * hankel.half_space_basin(radius, offsets)
        return alone + weights @ self._remainder

    def strains(self, radius: float) -> tuple[float, float]:
        """On the load's axis: tension under the top layer, compression on top of the subgrade."""
        weights = hankel.strain_weights(self._powers, radius)
        return float(weights @ self._radial) / 2, -float(weights @ self._vertical)


def _solve(
    wavenumbers: Floats,
    thickness: Sequence[float],
    moduli: Sequence[float],
    poisson: Sequence[float],
) -> tuple[Floats, Floats, Floats]:
    """Surface deflection, radial displacement under the top layer, and the subgrade's strain."""
    fields = np.array([_fields(*layer) for layer in zip(moduli, poisson, strict=True)])
    interfaces = np.linalg.solve(fields[:-1], fields[1:])
    depths = np.multiply.outer(thickness, wavenumbers)
    fading = np.exp(-depths)

    reflection = np.zeros((2, 2, len(wavenumbers)))
    passages = []
    for layer in reversed(range(len(thickness))):
        above = _apply(interfaces[layer], reflection)
        passage = _inverse(above[:2]) * fading[layer]
        passage[:, 1] += depths[layer] * passage[:, 0]
        passages.append(passage)  # From this layer's top to the top of the next one down.
        reflection = np.einsum("ijn,jkn->ikn", above[2:], passage) * fading[layer]
        reflection[0] += depths[layer] * reflection[1]

    state = _apply(fields[0], reflection)
    downward = -_inverse(state[2:])[:, 1]  # No shear at the surface, and a unit pressure.
    surface = state[1, 0] * downward[0] + state[1, 1] * downward[1]
    downward = np.einsum("ijn,jn->in", passages.pop(), downward)
    radial = ((above[0] + above[2]) * downward).sum(axis=0)
    for passage in reversed(passages):
        downward = np.einsum("ijn,jn->in", passage, downward)
    return surface, radial, (4 * poisson[-1] - 2) * downward[1] - downward[0]


def _fields(modulus: float, poisson: float) -> list[list[float]]:
    """Radial and vertical displacement, shear and normal stress of the four fields at x = 0."""
    stiffness = modulus / (1 + poisson)
    vertical = 3 - 4 * poisson
    shear, normal = stiffness * (1 - 2 * poisson), stiffness * (2 - 2 * poisson)
    return [
        [1.0, 0.0, 1.0, 0.0],
        [1.0, vertical, -1.0, -vertical],
        [-stiffness, -shear, stiffness, shear],
        [-stiffness, -normal, -stiffness, -normal],
    ]


def _apply(matrix: Floats, reflection: Floats) -> Floats:
    """A 4 x 4 matrix applied to each downward field together with its reflection."""
    reflected = (matrix[:, 2:] @ reflection.reshape(2, -1)).reshape(4, 2, -1)
    return reflected + matrix[:, :2, None]


def _inverse(matrices: Floats) -> Floats:
    determinant = matrices[0, 0] * matrices[1, 1] - matrices[0, 1] * matrices[1, 0]
    return matrices[::-1, ::-1].transpose(1, 0, 2) * (_ADJUGATE_SIGNS / determinant)
